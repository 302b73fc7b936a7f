import { temporaryDirectory } from '../support/files.js';
import { bothWays } from '../support/media.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';

const SCENARIOS = import.meta.resolve('./kamailio-scenarios.js');
const test = testNeeding('namespaces', 'kamailio', 'sipp');

test('a SIPp call through Kamailio opens a gate, and its BYE removes it', async (t) => {
  const call = await inNamespace(SCENARIOS, 'call', { directory: temporaryDirectory(t) });
  t.is(call.outcome, '1');
  t.is(call.bindings.length, 1);
  t.deepEqual(call.during, { rtp: bothWays('passed'), rtcp: bothWays('passed') });
  t.deepEqual(call.stray, { downlink: 'on-primary', uplink: 'no-match' });
  t.deepEqual(call.statuses, [0, 0]);
  t.deepEqual(call.after, { downlink: 'on-primary', tokens: 404 });
  t.is(call.ending, 'deleted-by-ggsn');
});

test("with Kamailio's wider filters, the gates pass any port between the two ends", async (t) => {
  const options = { omit_flow_ports: 1, regex_sdp_ip_prefix_to_maintain_in_fd: '^10.45' };
  const call = await inNamespace(SCENARIOS, 'call', { directory: temporaryDirectory(t), options });
  t.is(call.outcome, '1');
  t.deepEqual([call.during.rtp, call.during.rtcp, call.stray], Array(3).fill(bothWays('passed')));
  t.deepEqual(call.after, { downlink: 'on-primary', tokens: 404 });
});
