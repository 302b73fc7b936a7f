import { spawnSync } from 'node:child_process';
import test from 'ava';
import { portTable } from '../../../bench/dist/live/ports/table.js';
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

test("a port's target is judged on the printed figures, and a figure that the tester limited is marked", (t) => {
  const readings = (rates, isTesterLimit = false) => rates.map((rate) => ({ rate, isTesterLimit }));
  const standing = (least, ours, other) => ({ name: 'link', direction: 'uplink', least, ours, other });
  const table = portTable([
    standing(0.8, readings([0.1e6, 0.796e6, 0.9e6]), readings([1.004e6], true)),
    standing(2, readings([1.99e6]), readings([1e6])),
    standing(2, readings([1e6]), readings([0])),
    standing(14.88, readings([14.87e6])),
  ]);
  const rows = table
    .split('\n')
    .slice(2)
    .map((row) => row.split(/ *\| */).slice(3, -1));
  t.deepEqual(rows[0], ['0.80 (0.10 to 0.90)', '1.00* (1.00 to 1.00)', '0.80', '0.80', 'met']);
  t.deepEqual(
    rows.map((row) => row.at(-1)),
    ['met', 'missed', 'not measured', 'missed'],
  );
});
