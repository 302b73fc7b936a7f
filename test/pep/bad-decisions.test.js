// What the GGSN does with decisions that no conforming PDF sends, and the PDF with a GGSN that fails.

import test from 'ava';
import { encodeDecision } from '../../dist/protocols/go/decisions.js';
import { frame } from '../protocols/cops/peers.js';
import {
  END,
  install,
  instance,
  integer,
  object,
  octetString,
  remove,
  to,
  unsigned,
} from '../protocols/go/handmade.js';
import { bound, conversational, rejectionOf, startCall } from '../support/go-network.js';
import { media, withStatus } from '../support/media.js';
import {
  authorisation,
  gate,
  startScriptedCall,
  startScriptedNetwork,
  voiceGates,
} from '../support/scripted-pdf.js';
import { until } from '../support/sockets.js';

const [ONE, TWO] = [integer('01'), integer('02')];
const SMALL_TABLE = { ggsn: { maxTableBytes: 2 ** 16 } };

/** UDP to 198.51.100.7 port 5000, as gate 1 has it. */
const FILTER = instance(
  'filter',
  1,
  ...[
    ONE,
    octetString('c6336407'),
    unsigned('20'),
    octetString('00000000'),
    unsigned('00'),
    integer('ff'),
    integer('ff'),
  ],
  ...['11', '1388', '1388', '00', '00ffff'].map(unsigned),
);

/** A gate decision that would open gate 1, and then goes on to `next`. */
const opening = (next, ...more) =>
  install(
    instance('gateDecision', 1, ONE, to('gate'), END),
    instance('gate', 1, to('filter'), TWO, next),
    FILTER,
    ...more,
  );

const secondGate = (...values) => opening(to('gate', 2), instance('gate', 2, ...values));
const ours = (decision) => encodeDecision('00', decision, false).decisions;
const manyGates = Array.from({ length: 2000 }, (_, at) =>
  gate(3 + at, `permit out 17 from any to 10.45.0.2 ${10_000 + at}`, true),
);
const unknownGate = gate(3, 'permit in 17 from any to any 9', true);

/** Each would open a gate if any of it were applied. A CPERR names an instance, and a GPERR none. */
const BAD = [
  ['an unknown class', [opening(END, instance('componentLimits', 1))], 'CPERR 9'],
  ['a notify class', [opening(END, instance('usage', 1, ONE))], 'CPERR 8'],
  ['a dangling pointer', [opening(to('gate', 2))], 'CPERR 7'],
  ['a circular pointer', [secondGate(END, ONE, to('gate'))], 'CPERR 3'],
  ['a pointer to the wrong class', [secondGate(to('gateDecision'), ONE, END)], 'CPERR 3'],
  ['an undefined gate status', [secondGate(END, integer('03'), END)], 'CPERR 3'],
  ['a gate in no list', [opening(END, instance('gate', 2, END, ONE, END))], 'CPERR 2'],
  ['an unknown gate', ours({ kind: 'gates', gates: [...voiceGates(true), unknownGate] }), 'CPERR 2'],
  ['the removal of a gate alone', [remove(object(1, to('gate', 2))), opening(END)], 'CPERR 12'],
  ['a BER length that overruns', [secondGate(END, '0209')], 'GPERR 7'],
  ['two kinds of decision', [opening(END), ...ours(authorisation())], 'GPERR 11'],
  ['more than the table holds', ours(authorisation([...voiceGates(true), ...manyGates])), 'GPERR 2'],
];

const CLOSED = { decision: authorisation(voiceGates(false)) };

test('each kind of bad DEC changes nothing, and gets a failure report with its code', async (t) => {
  const { pdf, ggsn, link, handle, voice, gates } = await startScriptedCall(t, { ...CLOSED, ...SMALL_TABLE });
  const push = async (decisions) => {
    pdf.send({ operation: 'DEC', handle, solicited: false, decisions });
    return (await link.take(2))[1];
  };
  for (const [title, decisions, expected] of BAD) {
    const { name, solicited, go } = await push(decisions);
    const code = `${go.error?.instance ? 'CPERR' : 'GPERR'} ${go.error?.code}`;
    t.deepEqual([name, solicited, code], ['RPT failure', true, expected], title);
    t.is(await gates(voice, 5000), 'closed', title);
  }
  t.like(await push([opening(END)]), { name: 'RPT success' });
  t.deepEqual(await gates(voice, 5000), ['gate-closed', 'arrived']);
  t.is(ggsn.count('the Go interface is down'), 0);
});

test('a bad answer to a first request refuses it with code 1, and deletes the handle', async (t) => {
  const { pdf, link, primary, down } = await startScriptedNetwork(t);
  for (const decisions of [[opening(to('gate', 2))], [opening(END)]]) {
    const code = rejectionOf(t, primary.activateSecondary(bound(pdf)));
    const [{ handle }] = await link.take(1);
    pdf.send({ operation: 'DEC', handle, solicited: true, decisions });
    t.is(await code, 1);
    t.regex(await link.names(3), /, RPT failure, DRQ 8$/);
    t.is(await down(5000), primary.nsapi);
  }
});

test('a first authorisation that the table cannot hold leaves no context', async (t) => {
  const { pdf, link, primary, down } = await startScriptedNetwork(t, SMALL_TABLE);
  const refusal = t.throwsAsync(primary.activateSecondary(bound(pdf)));
  const [{ handle }] = await link.take(1);
  pdf.answer(handle, authorisation(manyGates));
  // No memory is available (TS 29.060 §7.7.1).
  t.is((await refusal).cause, 212);
  t.is(await link.names(3), 'DEC authorise, RPT failure, DRQ 7');
  t.is(await down(10_000), primary.nsapi);
});

test('a bad answer to a modification leaves the context as it was', async (t) => {
  const { pdf, link, handle, voice, gates } = await startScriptedCall(t, CLOSED);
  const code = rejectionOf(t, voice.modify({ qos: conversational(128_000) }));
  await link.take(1);
  pdf.send({ operation: 'DEC', handle, solicited: true, decisions: [opening(to('gate', 2))] });
  t.is(await code, 1);
  t.is(await gates(voice, 5000), 'closed');
  t.is(await link.names(2), 'DEC unusable, RPT failure');
});

test('what is passed over in a decision comes back as a warning in its report', async (t) => {
  const { pdf, link, handle, voice, up } = await startScriptedCall(t, CLOSED);
  const surplus = instance('base', 1, TWO, ONE);
  pdf.send({ operation: 'DEC', handle, solicited: false, decisions: [opening(END, surplus)] });
  t.deepEqual((await link.take(2))[1].go, { kind: 'success', warning: { code: 9 } });
  t.is(await up(voice, 5000), 'arrived');
});

test('a Remove that names nothing revokes', async (t) => {
  const { pdf, link, handle, voice } = await startScriptedCall(t);
  pdf.send({ operation: 'DEC', handle, solicited: false, decisions: [remove()] });
  t.like(await voice.nextRequest(), { type: 'delete' });
  t.is(await link.names(3), 'DEC revoke, RPT success, DRQ 4');
});

test('a DEC that is malformed as COPS deletes its handle and its context', async (t) => {
  const { link, handle, primary, voice, down } = await startScriptedCall(t);
  link.inject(frame('10028009', `00080101 ${handle} 00080201 00080002`));
  t.like(await voice.nextRequest(), { type: 'delete' });
  t.is(await link.names(1), 'DRQ 12');
  t.is(await down(5000), primary.nsapi);
});

test('an oversized message ends the connection at its header, and gates keep their state', async (t) => {
  const { link, voice, gates } = await startScriptedCall(t);
  link.inject(Buffer.from('100280097ffffffc', 'hex'));
  t.is(await link.names(1), 'CC 3');
  t.is(await gates(voice, 5000), 'open');
});

test('the PDF revokes a bearer whose GGSN fails to close a gate', async (t) => {
  const { ggsn, link, session, primary, voice, down } = await startCall(t);
  ggsn.connections.modify = () => {
    throw new Error('a fault in the GGSN');
  };
  await t.throwsAsync(session.update({ components: [media(1, { port: 6000 })] }), { message: /a failure/ });
  t.like(await voice.nextRequest(), { type: 'delete' });
  t.is(await link.names(5), 'DEC authorise, RPT failure, DEC revoke, RPT success, DRQ 4');
  t.is(await down(5000), primary.nsapi);
});

test('the PDF revokes a bearer whose GGSN does not report a close in time', async (t) => {
  const { pdf, link, session, voice } = await startCall(t);
  link.hold('pdf');
  const failure = t.throwsAsync(session.update(withStatus('disabled')), {
    message: /did not report in time/,
  });
  await pdf.clock.advance(5000);
  await failure;
  t.is(await link.names(2), 'DEC gates, DEC revoke');
  link.release();
  await until(() => voice.ending === 'deleted-by-ggsn');
});
