// Several early dialogues in one session (TS 29.209 Annex A.1).
import test from 'ava';
import { bindFlows } from '../../dist/pdf/bindings.js';
import { media, withStatus } from '../support/media.js';
import { gatesOf, lookUp, qosOf, sessionOf } from './described.js';

const FIRST = [media(1, { bandwidth: { uplink: 41_000, downlink: 20_000 } })];
const SECOND = [
  media(1, { far: '203.0.113.9', status: 'disabled', bandwidth: { uplink: 30_000, downlink: 64_000 } }),
  media(2),
];
const FORKED = [FIRST, { components: SECOND, severalDialogues: true }];

test('early dialogues add their filters, and get the highest QoS of any', (t) => {
  const session = sessionOf(...FORKED);
  t.is(qosOf(session, '1,1'), 'A 41000 up, A 64000 down');
  t.deepEqual(gatesOf(session, '1,1'), [
    'open out 17 from any to 10.45.0.2 5000',
    'open in 17 from any to 198.51.100.7 5000',
    'closed in 17 from any to 203.0.113.9 5000',
  ]);
  t.is(gatesOf(session, '2,1').length, 2);
});

test('the final answer cuts filters, QoS and components back to its dialogue', (t) => {
  const session = sessionOf(...FORKED, FIRST);
  t.is(qosOf(session, '1,1'), 'A 41000 up, A 20000 down');
  t.deepEqual(gatesOf(session), gatesOf(sessionOf(FIRST)));
  t.is(bindFlows([lookUp(session, '2,1')]).reason, 'noCorrespondingSession');
});

test('neither an empty update nor a bare status ends forking', (t) => {
  t.is(gatesOf(sessionOf(...FORKED, {}), '1,1').length, 3);
  t.throws(() => sessionOf(...FORKED, withStatus('enabled')), { message: /must describe its flows in full/ });
});
