// Which request a decision answers, and the order of the PEP's messages (RFC 2748 §3.2 to §3.4).
import test from 'ava';
import { frame } from '../protocols/cops/peers.js';
import { bound, CACHE_LIFETIME, conversational } from '../support/go-network.js';
import { bothWays } from '../support/media.js';
import {
  authorisation,
  startScriptedCall,
  startScriptedNetwork,
  tokenOf,
  voiceGates,
} from '../support/scripted-pdf.js';
import { until } from '../support/sockets.js';

const HOLD = { kind: 'gates', gates: voiceGates(false) };
const HANDLER = { kind: 'provision', enabled: true, maxBindings: 0 };
const CAPABILITIES_HANDLE = '00000001';
const UNMATCHED = 'a solicited decision answers no request';

/** As if a worker stayed inside a batch, until `resume`. `waiting` counts what has been put off. */
function stallWorkers({ engine }) {
  const { settled } = engine;
  const stall = { waiting: 0 };
  const resumed = new Promise((resolve) => {
    stall.resume = () => {
      engine.settled = settled;
      resolve();
    };
  });
  engine.settled = () => {
    stall.waiting++;
    return resumed;
  };
  return stall;
}

test('a second answer to a request does not undo a later decision', async (t) => {
  const { pdf, link, handle, voice, gates } = await startScriptedCall(t);
  pdf.push(handle, HOLD);
  pdf.answer(handle, authorisation());
  const reports = (await link.take(4)).filter(({ from }) => from === 'ggsn');
  t.deepEqual(
    reports.map(({ name, solicited }) => `${name} ${solicited}`),
    ['RPT success true', 'RPT failure true'],
  );
  t.is(await gates(voice, 5000), 'closed');
});

test('a revocation that is wrongly flagged as solicited is carried out', async (t) => {
  const { pdf, handle, voice } = await startScriptedCall(t);
  pdf.answer(handle, { kind: 'revoke' });
  t.like(await voice.nextRequest(), { type: 'delete' });
});

test('a decision is not taken for the answer to a request that has yet to go out', async (t) => {
  const { pdf, ggsn, link, handle, voice } = await startScriptedCall(t);
  const stall = stallWorkers(ggsn);
  const modification = voice.modify({ qos: conversational(64_000) });
  await until(() => stall.waiting > 0);
  pdf.answer(handle, authorisation());
  await until(() => ggsn.count(UNMATCHED) === 1);
  stall.resume();
  t.is(await link.names(3), 'DEC authorise, REQ request, RPT failure');
  pdf.answer(handle, authorisation(voiceGates(true), { qosClass: 'A', rate: 64_000 }));
  await modification;
  t.deepEqual(voice.qos.guaranteedRate, bothWays(64_000));
});

test('a second answer to the capabilities does not enable a handler that was disabled', async (t) => {
  const { pdf, link, primary } = await startScriptedNetwork(t);
  pdf.push(CAPABILITIES_HANDLE, { ...HANDLER, enabled: false });
  pdf.answer(CAPABILITIES_HANDLE, HANDLER);
  await link.take(4);
  t.like(await t.throwsAsync(primary.activateSecondary(bound(pdf))), { policyCode: 4 });
});

test('the DRQ for a malformed decision follows the reports on earlier ones', async (t) => {
  const { pdf, ggsn, link, ue, handle, voice } = await startScriptedCall(t);
  const stall = stallWorkers(ggsn);
  pdf.push(handle, HOLD);
  await until(() => stall.waiting > 0);
  link.inject(frame('10028009', `00080101 ${handle} 00080201 00080002`));
  await until(() => ggsn.connections.context(ue.imsi, voice.nsapi) === undefined);
  stall.resume();
  t.is(await link.names(3), 'DEC gates, RPT success, DRQ 12');
});

test('contexts that expire on a connection that awaits its handler are deleted at the PDF', async (t) => {
  const { ggsn, link, voice } = await startScriptedCall(t);
  await ggsn.cut();
  const stall = stallWorkers(ggsn);
  link.mend();
  await ggsn.clock.advance(500);
  // The connection is open, and its capabilities wait behind the workers.
  await until(() => stall.waiting > 0);
  await ggsn.clock.advance(CACHE_LIFETIME - 500);
  stall.resume();
  t.like(await voice.nextRequest(), { type: 'delete' });
  await until(() => link.messages.some(({ operation }) => operation === 'DRQ'));
});

test('a reload that is still dismissing a PDF connects to none once the PEP has closed', async (t) => {
  const { pdf, ggsn } = await startScriptedNetwork(t);
  const { pep } = ggsn;
  const reload = pep.replacePdfs([{ fqdn: 'other.lab.test', host: pdf.host, port: pdf.port }]);
  await Promise.all([pep.close(), reload]);
  const bindings = [{ token: tokenOf('other.lab.test'), flows: [] }];
  t.throws(() => pep.activate(bindings, t.fail), { message: /no token names a PDF/ });
});

test('the capabilities announce the length above which a message ends the connection', async (t) => {
  const { link } = await startScriptedNetwork(t);
  t.is(link.messages.find(({ name }) => name === 'REQ capabilities').go.maxMessageLength, 1_048_576);
  link.inject(Buffer.from('1002800900100004', 'hex'));
  t.is(await link.names(1), 'CC 3');
});

/** A modification that has reached the GGSN while its handle's repeated request is unanswered. */
async function modifyDuringRepetition(t) {
  const call = await startScriptedCall(t);
  const { pdf, ggsn, link, handle, voice } = call;
  pdf.send({ operation: 'SSQ', handle });
  t.is(await link.names(3), 'SSQ, REQ request, SSC');
  const outcome = voice.modify({ qos: conversational(64_000) }).catch((error) => error);
  await ggsn.sgsn.echo();
  return { ...call, outcome };
}

test('a modification waits for the answer to a repeated request, and then has its own', async (t) => {
  const { pdf, link, handle, voice, outcome } = await modifyDuringRepetition(t);
  pdf.answer(handle, authorisation());
  t.is(await link.names(3), 'DEC authorise, RPT success, REQ request');
  pdf.answer(handle, authorisation(voiceGates(true), { qosClass: 'A', rate: 64_000 }));
  await outcome;
  t.deepEqual(voice.qos.guaranteedRate, bothWays(64_000));
});

test('a modification that waited is not asked on a handle that was deleted meanwhile', async (t) => {
  const { pdf, link, handle, outcome } = await modifyDuringRepetition(t);
  pdf.push(handle, { kind: 'revoke' });
  t.like(await outcome, { cause: 192 });
  pdf.send({ operation: 'SSQ', handle });
  t.is(await link.names(6), 'DEC revoke, RPT success, DRQ 4, SSQ, DRQ 10, SSC');
});
