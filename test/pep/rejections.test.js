// The rejection codes of TS 29.207 Annex D, as the SGSN reads them from the PCO.

import test from 'ava';
import {
  bound,
  conversational,
  goNetwork,
  rejectionOf,
  startCall,
  startNetwork,
} from '../support/go-network.js';
import { bothWays, media } from '../support/media.js';
import { tokenOf } from '../support/scripted-pdf.js';
import { until } from '../support/sockets.js';

const TFT = [{ precedence: 1, filter: 'permit out udp from any to assigned 5000' }];
const REFUSAL = 'REQ request, DEC refuse, RPT success, DRQ 8';

/** Gives the code with which an activation is refused, having checked that it left no context. */
async function codeFor(t, { primary, down }, activation) {
  const code = await rejectionOf(t, primary.activateSecondary(activation));
  t.is(await down(5000), primary.nsapi);
  return code;
}

const twoSets = (one, other) => ({ bindings: [...bound(one).bindings, ...bound(other).bindings] });

test('code 1: the AF has described no media, or fails to when asked', async (t) => {
  const network = await startNetwork(t);
  const { pdf, link } = network;
  for (const onInformationRequest of [undefined, () => Promise.reject(new Error('the AF is busy'))]) {
    t.is(await codeFor(t, network, bound(pdf.open(undefined, { onInformationRequest }))), 1);
    t.is(await link.names(4), REFUSAL);
  }
  const onInformationRequest = () => new Promise(() => void setImmediate(() => pdf.clock.advance(3000)));
  t.is(await codeFor(t, network, bound(pdf.open(undefined, { onInformationRequest }))), 1);
  await until(() => pdf.handles() === 0);
});

test('code 2: a real-time secondary context has no binding information', async (t) => {
  const network = await startNetwork(t);
  for (const trafficClass of ['conversational', 'streaming'])
    t.is(await codeFor(t, network, { qos: { ...conversational(64_000), trafficClass }, tft: TFT }), 2);
  const context = await network.primary.activateSecondary({ qos: { trafficClass: 'background' }, tft: TFT });
  t.is(await rejectionOf(t, context.modify({ qos: conversational(64_000) })), 2);
  t.is(await network.gates(context, 5000), 'open');
});

test('code 3: no token names a PDF that the operator allows', async (t) => {
  const network = await startNetwork(t);
  // An AUTH_SESSION element with only a SESSION_ID.
  const nameless = Buffer.from('000c00040008020001020304', 'hex');
  for (const token of [Buffer.from('no token'), nameless, tokenOf('other.lab.test')])
    t.is(await codeFor(t, network, bound({ token })), 3);
  t.is(await network.link.names(), '');
});

test("code 3: there are more sets than the PDF's handler takes", async (t) => {
  const network = await startNetwork(t, { pdf: { limits: { bindings: 1 } } });
  const open = () => network.pdf.open({ components: [media(1)] });
  t.is(await codeFor(t, network, twoSets(open(), open())), 3);
  t.is(await network.link.names(), '');
});

test('code 4: Go is off for the APN, or the PDF has disabled its handler', async (t) => {
  for (const options of [{ ggsn: { apn: { go: false } } }, { pdf: { go: { enabled: false } } }]) {
    const network = await startNetwork(t, options);
    t.is(await codeFor(t, network, bound(network.pdf.open({ components: [media(1)] }))), 4);
    t.is(await network.link.names(), '');
  }
});

test('code 4: the context is for signalling, or was never authorised', async (t) => {
  const network = await startNetwork(t);
  const activation = bound(network.pdf.open({ components: [media(1)] }));
  t.is(await codeFor(t, network, { ...activation, imsSignalling: true }), 4);
  const context = await network.primary.activateSecondary({ tft: TFT });
  t.is(await rejectionOf(t, context.modify(activation)), 4);
  t.is(await network.link.names(), '');
});

test('code 5: the PDF does not decide in time, and its late decision opens nothing', async (t) => {
  const network = await startNetwork(t);
  const { pdf, ggsn, link, down, primary } = network;
  const session = pdf.open({ components: [media(1)] });
  link.hold('pdf');
  const code = codeFor(t, network, bound(session));
  t.is(await link.names(2), 'REQ request, DEC authorise');
  await ggsn.clock.advance(5000);
  t.is(await code, 5);
  link.release();
  await until(() => pdf.handles() === 0);
  t.is(await down(5000), primary.nsapi);
  t.deepEqual([await link.names(), await session.heard()], ['DRQ 5', '']);
});

test('code 5: the PDF has never been reached', async (t) => {
  const network = goNetwork(t);
  const absent = { fqdn: 'pdf.lab.test', host: network.newHost(), port: 3288 };
  const ggsn = await network.addGgsn([absent], { isAwaited: false });
  t.is(await codeFor(t, await ggsn.attach(), bound({ token: tokenOf(absent.fqdn) })), 5);
});

test('code 5: the PDF answers with a COPS error', async (t) => {
  const network = await startNetwork(t, { pdf: { limits: { handlesPerGgsn: 1 } } });
  const session = network.pdf.open({ components: [media(1), media(2)] });
  await network.primary.activateSecondary(bound(session, '2,1'));
  await network.link.take(3);
  t.is(await codeFor(t, network, bound(session)), 5);
  t.is(await network.link.names(3), 'REQ request, DEC error, DRQ 8');
});

test('code 6: the session or the flow is unknown', async (t) => {
  const network = await startNetwork(t);
  const { pdf, link } = network;
  const [live, released] = [1, 2].map(() => pdf.open({ components: [media(1)] }));
  await released.release();
  for (const activation of [bound({ token: tokenOf(pdf.fqdn) }), bound(released), bound(live, '1,1 1,3')]) {
    t.is(await codeFor(t, network, activation), 6);
    t.is(await link.names(4), REFUSAL);
  }
});

test('code 6: a modification changes the token, and the context stays as it was', async (t) => {
  const { pdf, link, voice, gates } = await startCall(t);
  const other = pdf.open({ components: [media(1, { port: 6000 })] });
  t.is(await rejectionOf(t, voice.modify(bound(other, '1,1', conversational(16_000)))), 6);
  t.is(await link.names(3), 'REQ request, DEC refuse, RPT success');
  await pdf.clock.advance(60_000);
  t.deepEqual(voice.qos.guaranteedRate, bothWays(44_000));
  t.is(await gates(voice, 5000), 'open');
  t.is(await link.names(), '');
});

test('code 7: the flows may not share a context', async (t) => {
  const network = await startNetwork(t);
  const { pdf, primary, gates } = network;
  const groups = [[{ component: 1 }], [{ component: 2 }]];
  const session = pdf.open({ components: [media(1), media(2)], groups });
  t.is(await codeFor(t, network, bound(session, '1,1 2,1')), 7);
  const voice = await primary.activateSecondary(bound(session));
  const video = await primary.activateSecondary(bound(session, '2,1 2,2'));
  t.is(await rejectionOf(t, voice.modify(bound(session, '1,1 2,1'))), 7);
  t.deepEqual([await gates(voice, 5000), await gates(video, 5002)], ['open', 'open']);
});
