import test from 'ava';
import { callWorkload } from '../../../dist/tools/bench/calls.js';
import { mppsOf, Replay } from '../../../dist/tools/bench/replay.js';
import { runInWorkers } from '../../../dist/tools/bench/replay-pool.js';
import { compilePolicy } from '../../../dist/tools/bench/workload.js';

/** The last batch is a short one. */
const CALLS = { filters: 400, family: 4, direction: 'downlink', packets: 1000 };

function load(options) {
  const { policy, traces } = callWorkload({ ...CALLS, ...options });
  return { engine: compilePolicy(policy, {}).engine, traces };
}

function counted(engine) {
  const { forwarded, dropped } = engine.counters().downlink;
  return Object.values(dropped).reduce((sum, { packets }) => sum + packets, forwarded.packets);
}

for (const family of [4, 6]) {
  for (const direction of ['downlink', 'uplink']) {
    test(`the IPv${family} ${direction} workload gives each fate its share and each UE its packets`, (t) => {
      const { engine, traces } = load({ family, direction });
      new Replay(engine.enforcer, traces).pass();
      const { forwarded, dropped } = engine.counters()[direction];
      t.is(forwarded.packets, 800);
      t.like(dropped, { 'gate-closed': { packets: 100 }, 'no-match': { packets: 100 } });
      for (const { addresses, contexts } of engine.ues()) {
        const traffic = contexts[0].counters()[direction];
        t.is(addresses[0].includes(':'), family === 6);
        t.true(traffic.forwarded.packets + traffic.dropped.packets > 0);
      }
      t.true(traces[0].offsets.every((offset) => offset % 64 === 0));
    });
  }
}

test('the workload is the same every time, and visits the UEs in no order', (t) => {
  const [one, other] = [callWorkload(CALLS), callWorkload(CALLS)];
  const [{ data, offsets }] = one.traces;
  t.deepEqual(one.policy, other.policy);
  t.is(Buffer.compare(data, other.traces[0].data), 0);
  const lastOctets = Array.from(offsets, (offset) => data[offset + 19]);
  const steps = new Set(lastOctets.slice(1).map((octet, index) => octet - lastOctets[index]));
  t.true(steps.size > 100);
});

test("under Zipf's law the nth busiest UE gets 1/n of the busiest's packets, wherever it lies", (t) => {
  // 1 + 1/2 + ... + 1/6 is 147/60.
  const { engine, traces } = load({ filters: 24, popularity: 'zipf', packets: 14_700 });
  new Replay(engine.enforcer, traces).pass();
  const [{ data, offsets }] = traces;
  const counts = [2, 3, 4, 5, 6, 7].map((host) => offsets.filter((at) => data[at + 19] === host).length);
  const { dropped } = engine.counters().downlink;
  const ranked = counts.toSorted((one, other) => other - one);
  t.is(dropped['no-match'].packets, 1470);
  t.deepEqual(ranked, [6000, 3000, 2000, 1500, 1200, 1000]);
  t.notDeepEqual(counts, ranked);
});

test('a run claims exactly the packets that the engine counted', (t) => {
  const { engine, traces } = load();
  const { packets, start, end } = new Replay(engine.enforcer, traces).run(20);
  t.is(counted(engine), packets);
  t.true(end - start >= 20);
});

test('so do two workers together', async (t) => {
  const { engine, traces } = load();
  const { packets } = await runInWorkers(engine, 2, { traces, warmUp: 0, duration: 20 });
  t.true(packets > 0);
  t.is(counted(engine), packets);
});

test('a rate is in millions of packets a second', (t) => {
  t.is(mppsOf({ packets: 3_000_000, start: 500, end: 2500 }), 1.5);
});
