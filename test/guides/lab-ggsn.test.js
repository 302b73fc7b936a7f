import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testNeeding } from '../support/needs.js';
import { followGuide, runShell } from './follow.js';

const PROGRAMS = ['sgsnemu', 'nft', 'ping', 'curl', 'baresip', 'kamailio', 'tcpdump', 'python3'];
const test = testNeeding('addon', 'namespaces', ...PROGRAMS);

/** Checks the table with which the softphones' script ends: what arrived of each phase's uplink and downlink. */
function checkSoftphoneCall(t, stdout) {
  const share = (arrived, sent) => (arrived === '0' ? 'none' : arrived === sent ? 'all' : 'some');
  const rows = [...stdout.matchAll(/^(\w+) +(\d+) of +([1-9]\d*) +(\d+) of +([1-9]\d*) /gm)];
  t.deepEqual(
    rows.map(([, phase, ...counts]) => [phase, share(counts[0], counts[1]), share(counts[2], counts[3])]),
    [
      ['ringing', 'none', 'none'],
      ['answered', 'all', 'all'],
      ['held', 'none', 'none'],
      ['resumed', 'all', 'all'],
      ['released', 'none', 'none'],
    ],
  );
}

test('the lab guide carries a ping through NAT, and gates an emulated call and a real one', (t) => {
  const { stdout, read } = followGuide(t, 'lab-ggsn.md', { isolated: true });
  t.regex(stdout, /bytes from 198\.51\.100\.7/);
  t.regex(read('call.html'), /A voice call, from the offer to the release/);
  // The scenario sends 25 packets each way while ringing, and again on hold.
  t.regex(stdout, /gate-closed\D+50\D+50\b/);
  t.regex(read('ggsn.log'), /"stopped"/);
  checkSoftphoneCall(t, stdout);
});

test('baresip behind `sblp-gate sgsn` gets a secondary context by its token', (t) => {
  const { stdout, home } = runShell(t, 'examples/softphones/call.sh --token --keep "$HOME"');
  // Nothing is bound by address here, so only that context can have carried the speech.
  checkSoftphoneCall(t, stdout);
  t.regex(
    readFileSync(join(home, 'sgsn.log'), 'utf8'),
    /"nsapi":6.*"conversational".*media bearer activated/,
  );
});
