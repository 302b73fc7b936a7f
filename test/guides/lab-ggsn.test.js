import { testNeeding } from '../support/needs.js';
import { followGuide } from './follow.js';

const test = testNeeding('addon', 'namespaces', 'sgsnemu', 'nft', 'ping', 'curl');

test('the lab guide carries a ping through NAT and a call through its gates', (t) => {
  const { stdout, read } = followGuide(t, 'lab-ggsn.md', { isolated: true });
  t.regex(stdout, /bytes from 198\.51\.100\.7/);
  t.regex(read('call.html'), /A voice call, from the offer to the release/);
  // The scenario sends 25 packets each way while ringing, and again on hold.
  t.regex(stdout, /gate-closed\D+50\D+50\b/);
  t.regex(read('ggsn.log'), /"stopped"/);
});
