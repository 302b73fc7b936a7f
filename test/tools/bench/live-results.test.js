import test from 'ava';
import { effectsOf } from '../../../dist/tools/bench/live/gates.js';
import { percentilesOf, percentilesOfHistogram } from '../../../dist/tools/bench/live/latency.js';
import { reportPage } from '../../../dist/tools/bench/live/report.js';
import { searchThroughput } from '../../../dist/tools/bench/live/search.js';
import { faultsOf, formatLiveResult } from '../../../dist/tools/bench/live/summary.js';
import { runCli } from '../../support/cli.js';

/** Trials of one second, on a device and a tester that each manage so many packets. */
function model({ generator = Infinity, ggsn = Infinity, sink = Infinity }) {
  return (rate) => {
    const sent = Math.min(rate, generator);
    const arrived = Math.min(sent, ggsn, sink);
    const counts = { sent, arrived, lost: sent - arrived, unchecked: Math.min(sent, ggsn) - arrived };
    const rates = { offeredRate: sent, forwardedRate: arrived, packetsPerCpuSecond: arrived };
    return { ...counts, ...rates, duplicated: 0, wrong: 0, latency: percentilesOf([arrived]) };
  };
}

const search = (limits, options) =>
  searchThroughput(model(limits), { maxRate: 1e9, steps: 10, loss: 0, ...options });

test('the search ends on the fastest trial without loss, to within its last step', async (t) => {
  const { best, limit, trials } = await search({ generator: 1024, ggsn: 300.5 });
  t.deepEqual([best.offeredRate, best.lost, limit, trials.length], [300, 0, 'ggsn', 11]);
  t.is((await search({ generator: 1024, ggsn: 300.5 }, { loss: 25 })).best.offeredRate, 400);
});

test('the search names what limited it', async (t) => {
  t.like(await search({ generator: 500, ggsn: 600 }), { limit: 'generator', best: { offeredRate: 500 } });
  t.like(await search({ generator: 500 }, { maxRate: 400 }), {
    limit: 'max-rate',
    best: { offeredRate: 400 },
  });
  t.like(await search({ generator: 512, sink: 100 }), { limit: 'sink', best: { offeredRate: 100 } });
  t.like(await search({ generator: 512, ggsn: 0 }), { limit: 'ggsn', best: undefined });
});

test('under flow control, the GGSN is the limit if the generator had to wait for it', async (t) => {
  const limitOf = async (blockedSeconds, hasFlowControl) => {
    const offer = (rate) => ({ ...model({ generator: 500 })(rate), seconds: 1, blockedSeconds });
    return (await searchThroughput(offer, { maxRate: 1e9, steps: 10, loss: 0, hasFlowControl })).limit;
  };
  t.is(await limitOf(0.3, true), 'ggsn');
  t.is(await limitOf(0.001, true), 'generator');
  t.is(await limitOf(0.3, false), 'generator');
});

test('percentiles go by nearest rank, and a histogram gives the top of each bucket', (t) => {
  const thousand = Array.from({ length: 1000 }, (_, index) => 1000 - index);
  t.deepEqual(percentilesOf(thousand), { p50: 500, p90: 900, p99: 990, p999: 999, max: 1000 });
  const histogram = new Float64Array(400);
  // 9 ns has a bucket to itself. 1,024 ns is the first of the fifth doubling above 64, whose buckets are 32 wide.
  histogram[9] = 9;
  histogram[64 + 4 * 32] = 1;
  t.like(percentilesOfHistogram(histogram), { p90: 0.01, p99: 1.056 });
  t.is(percentilesOfHistogram(new Float64Array()), undefined);
});

const CLOSURES = [100, 200].map((at) => ({
  close: { decidedAt: at, acknowledgedAt: at + 2 },
  open: { decidedAt: at + 50, acknowledgedAt: at + 51 },
}));

/** Each entry is when packets were sent, when they arrived, and how many they were if not one. */
const effects = (packets, flightTime = 0) =>
  effectsOf(
    CLOSURES,
    Float64Array.from(packets.flatMap(([sent, arrived, count = 1]) => [sent, arrived, count])),
    flightTime,
  );

test("a decision's effect is the last packet after a close, and the first after an opening", (t) => {
  const packets = [
    [90, 91],
    [99, 101.5],
    [149, 153],
    [154, 155],
    [250, 251],
    [198, 199],
  ];
  t.like(effects(packets), {
    closes: 2,
    leaked: 0,
    closeEffect: { p50: 0, max: 1500 },
    closeAcknowledgement: { max: 2000 },
    openEffect: { p50: 1000, max: 3000 },
  });
});

test('a packet has leaked if it arrives after the acknowledgement, unless it was on the cable', (t) => {
  t.is(
    effects([
      [101, 102.5],
      [240, 249],
    ]).leaked,
    2,
  );
  t.is(effects([[101, 102.5]], 1).leaked, 0);
  t.is(effects([[101, 103.5]], 1).leaked, 1);
  t.is(effects([[102.1, 102.5]], 1).leaked, 1);
  t.is(effects([[101, 120, 7]]).leaked, 7);
});

async function resultWith({ processor = 'a processor', packets = [], trial = {} }) {
  const light = { ...model({})(10), ...trial };
  const searches = [await search({ generator: 500 }), await search({ generator: 500, ggsn: 0 })];
  return {
    machine: { processor, cores: 2, kernel: '6.1' },
    settings: { port: 'tun', workers: 1, ues: 10, seconds: 1, loss: 0, cables: {} },
    throughput: searches.map((each, index) => ({
      direction: 'uplink',
      size: [64, 'imix'][index],
      ...each,
      light,
    })),
    gates: [{ direction: 'uplink', ...effects(packets), trial: model({})(10) }],
  };
}

test('the summary and the report say when the generator was the limit, and when no trial passed', async (t) => {
  const result = await resultWith({});
  t.deepEqual(faultsOf(result), []);
  for (const text of [formatLiveResult(result), reportPage(result)]) {
    t.regex(text, /The generator was the limit[^.]*: uplink 64\./);
    t.regex(text, /No trial passed[^.]*: uplink IMIX\./);
    t.notRegex(text, /NaN|Infinity|undefined/);
  }
});

test('leaks, duplicates and altered packets are faults', async (t) => {
  const result = await resultWith({ packets: [[110, 111]], trial: { duplicated: 1, wrong: 2 } });
  t.regex(faultsOf(result).join(' '), /leaked.*: 1\. .*twice: 2\. .*altered.*: 4\./);
  t.regex(reportPage(result), /class="verdict bad">Packets that leaked/);
});

test('the report loads nothing, and foreign text in it stays text', async (t) => {
  const page = reportPage(await resultWith({ processor: '<script src="//x">' }));
  t.true(page.includes('&#60;script src=&#34;//x&#34;&#62;'));
  t.notRegex(page, /<script|<link|<img|url\(|@import/);
});

for (const [words, cause] of [
  ['live --sizes 64,51', /--sizes.*from 52 to 1464, not 51/],
  ['live --loss 1%', /--loss.*percentage below 100/],
  ['live --port udp', /--port.*tun, raw/],
  ['live --port memif --gi-link eth1,eth2', /memif.*neither --gn-link nor --gi-link/],
  ['live --closes 0', /--closes.*from 1 to 10000/],
  ['live --ues 0', /--ues.*from 1 to 60000/],
  ['live --gn-link eth1', /--gn-link.*as in eth1,eth2/],
  ['live --report /dev/null/live.html', /live\.html: not a directory/],
  ['--seconds 1 live', /--seconds stands before "live"/],
  ['live', /needs the native addon/],
]) {
  test(`"bench ${words}" is refused with its cause`, (t) => {
    const { status, stdout, stderr } = runCli(['bench', ...words.split(' ')], {
      env: { SBLP_GATE_ADDON: 'off' },
    });
    t.deepEqual([status, stdout], [2, '']);
    t.regex(stderr, cause);
  });
}
