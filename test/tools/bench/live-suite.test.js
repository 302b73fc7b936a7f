import { spawnSync } from 'node:child_process';
import test from 'ava';
import { liveTable } from '../../../bench/dist/live/table.js';
import { testNeeding } from '../../support/needs.js';

const cellsOf = (table) => table.match(/^\| \w+link.*/gm).map((row) => row.split(/ *\| */).slice(1, -1));

testNeeding(
  'addon',
  'namespaces',
  'osmo-ggsn',
)('osmo-ggsn and both our ports deliver the same packets soundly', (t) => {
  const words = [
    '--net',
    process.execPath,
    ...'bench/dist/live/main.js --ues 10 --rounds 1 --seconds 0.01'.split(' '),
  ];
  const { status, stdout, stderr } = spawnSync('unshare', words, { encoding: 'utf8', timeout: 120_000 });
  t.is(status, 0, stderr);
  const sides = ['osmo-ggsn', 'ours, TUN', 'ours, raw'];
  t.deepEqual(
    cellsOf(stdout).map(([direction, side]) => [direction, side]),
    ['downlink', 'uplink'].flatMap((direction) => sides.map((side) => [direction, side])),
  );
});

test("a ratio sets our figure at a load that is carried against the peer's better one", (t) => {
  const trial = (packetsPerCpuSecond) => ({ sent: 100, lost: 0, forwardedRate: 1000, packetsPerCpuSecond });
  const standing = (side, ...turns) => ({
    direction: 'uplink',
    side,
    turns: turns.map(([flatOut, carried]) => ({ flatOut: trial(flatOut), carried: trial(carried) })),
  });
  const table = liveTable([
    standing('osmo-ggsn', [100, 50], [50, 200]),
    standing('tun', [9000, 400], [9000, 1200]),
    standing('raw', [9000, 500], [9000, 1000]),
  ]);
  t.deepEqual(
    cellsOf(table).map((row) => row.slice(-2)),
    [
      ['', ''],
      ['5 (4 to 6)', '4: met'],
      ['5 (5 to 5)', '6: missed'],
    ],
  );
});
