import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = import.meta.resolve('./deployment-scenarios.js');

const test = testNeeding('addon', 'namespaces', 'freeDiameterd', 'stdbuf');

const RINGING = { downlink: ['rtcp'], uplink: ['rtcp'] };
const TALKING = { downlink: ['rtp', 'rtcp'], uplink: ['rtp', 'rtcp'] };

test('two GGSNs and two PDFs behind freeDiameter carry calls in every pairing', async (t) => {
  const outcome = await inNamespace(SCENARIOS, 'everyPairing');
  t.deepEqual(outcome.ready, ['192.0.2.21:3868', '[2001:db8::22]:3868']);
  t.deepEqual(outcome.pairings, [
    ['192.0.2.11', 'pdf1.core.test', '10.1.0.2'],
    ['192.0.2.11', 'pdf2.core.test', '10.1.0.3'],
    ['192.0.2.12', 'pdf1.core.test', '10.2.0.2'],
    ['192.0.2.12', 'pdf2.core.test', '10.2.0.3'],
  ]);
  // Each answer opens the gates of its own call, and of no other.
  t.deepEqual(outcome.whileAnswering, [
    [RINGING, RINGING, RINGING, RINGING],
    [TALKING, RINGING, RINGING, RINGING],
    [TALKING, TALKING, RINGING, RINGING],
    [TALKING, TALKING, TALKING, RINGING],
    [TALKING, TALKING, TALKING, TALKING],
  ]);
  t.deepEqual(outcome.aborts, ['abort', 'abort']);
  // The calls of both PDFs go on, and a new one goes to the PDF that is left.
  t.deepEqual(outcome.withOnePdf, { pdf: 'pdf2.core.test', heard: [TALKING, TALKING, TALKING] });
  t.deepEqual(outcome.afterBye, { request: 'delete', packets: 0 });
  t.deepEqual(outcome.errors, []);
});
