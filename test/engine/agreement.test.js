import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import { DROP_CODES, SKIP_CODES } from '../../dist/engine/verdicts.js';
import { DIRECTIONS } from '../../dist/net/filter.js';
import { Lockstep } from './lockstep.js';
import { CHANGES, seeds, steps } from './random-changes.js';
import { RandomPackets } from './random-packets.js';
import { RandomPolicy } from './random-policy.js';

async function populate(lockstep, random, count) {
  for (let ue = 0; ue < count; ue++) await lockstep.change(CHANGES.addUe(random));
}

test('the classifiers agree after every step of random updates, and reach every verdict', async (t) => {
  const reached = new Set();
  const failures = new Set();
  const property = fc.asyncProperty(fc.constantFrom(2 ** 16, 2 ** 20), steps, async (tableBytes, script) => {
    const lockstep = new Lockstep(tableBytes);
    const traffic = new RandomPackets();
    for (const { kind, seed } of script) {
      const random = new RandomPolicy(seed);
      failures.add((await lockstep.change(CHANGES[kind](random, lockstep.reference)))?.message);
      lockstep.time += random.pick([0, 1, 20, 7500]);
      for (const direction of DIRECTIONS) {
        const packets = traffic.take(random, lockstep.reference, direction, random.below(80));
        for (const { verdict, reason } of lockstep.judge(direction, packets)) {
          reached.add(`${direction} ${reason ?? verdict}`);
        }
      }
    }
    lockstep.compareCounters();
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });

  const only = { downlink: ['unknown-ue'], uplink: ['unknown-teid', 'spoofed', ...Object.keys(SKIP_CODES)] };
  const notShared = [...only.downlink, ...only.uplink, 'send-failed'];
  const shared = ['forward', ...Object.keys(DROP_CODES).filter((reason) => !notShared.includes(reason))];
  const all = DIRECTIONS.flatMap((way) => [...shared, ...only[way]].map((outcome) => `${way} ${outcome}`));
  t.deepEqual([...reached].sort(), all.sort());
  for (const cause of [/table is full/, /belongs to a UE/, /TEID \d+ already/, /one default/, /sideways/]) {
    t.regex([...failures].join('\n'), cause);
  }
});

test('they agree on session gates and filter lists, with TFTs and fragments', async (t) => {
  const reached = new Set();
  const property = fc.asyncProperty(seeds, async (seed) => {
    const random = new RandomPolicy(seed);
    const lockstep = new Lockstep(2 ** 20);
    const traffic = new RandomPackets();
    const later = random.list(5, () =>
      random.pick(['setSessionGates', 'update', 'addContext', 'removeContext']),
    );
    for (const kind of ['chooseFilterList', 'addDefaultUe', 'addDefaultUe', ...later]) {
      await lockstep.change(CHANGES[kind](random, lockstep.reference));
      for (const direction of DIRECTIONS) {
        const packets = traffic.take(random, lockstep.reference, direction, 60);
        for (const { verdict, reason, rule } of lockstep.judge(direction, packets)) {
          const owner = lockstep.reference.ownerOf(rule);
          if (!owner?.context.ue.filterList) continue;
          const source = owner.session ? 'session' : owner.gate ? 'gate' : owner.filter ? 'TFT' : 'list';
          reached.add(`${direction} ${source} ${reason ?? verdict}`);
        }
      }
    }
    lockstep.compareCounters();
  });
  await fc.assert(property, { seed: 6, numRuns: 30 });
  const outcomes = ['session forward', 'session gate-closed', 'session over-rate', 'list forward'];
  const both = DIRECTIONS.flatMap((direction) => outcomes.map((outcome) => `${direction} ${outcome}`));
  t.deepEqual(
    [...both, 'downlink TFT forward', 'uplink list no-match'].filter((outcome) => !reached.has(outcome)),
    [],
  );
});

test('they agree on batches of every length', async (t) => {
  const random = new RandomPolicy(2);
  const lockstep = new Lockstep(2 ** 20);
  const traffic = new RandomPackets();
  await populate(lockstep, random, 12);
  for (const direction of DIRECTIONS) {
    const packets = traffic.take(random, lockstep.reference, direction, 2000);
    for (const length of random.shuffle([...Array(257).keys()])) {
      const start = random.below(packets.length - length);
      lockstep.judge(direction, packets.slice(start, start + length));
    }
  }
  lockstep.compareCounters();
  for (const { forwarded, dropped, skipped } of Object.values(lockstep.engines.at(-1).counters())) {
    const counts = [forwarded, ...Object.values(dropped), ...Object.values(skipped)];
    t.is(
      counts.reduce((sum, { packets }) => sum + packets, 0),
      (256 * 257) / 2,
    );
  }
});

test('they agree on the longest of many nested prefixes, as UEs come and go', async (t) => {
  const lengths = new Set();
  const property = fc.asyncProperty(seeds, async (seed) => {
    const random = new RandomPolicy(seed);
    const lockstep = new Lockstep(2 ** 20);
    const traffic = new RandomPackets();
    for (let teid = 0; teid < 300; teid++) {
      const prefix = random.prefix();
      const add = (engine) => engine.addUe(prefix, [{ name: `ue ${teid}`, teid }]);
      const isRemoval = random.chance(teid < 150 ? 0.2 : 0.8);
      const error = await lockstep.change(isRemoval ? CHANGES.removeUe(random) : add);
      if (!isRemoval && error === undefined) lengths.add(`${prefix.includes(':')} ${prefix.split('/')[1]}`);
      if (teid % 10 !== 0) continue;
      for (const way of DIRECTIONS) lockstep.judge(way, traffic.take(random, lockstep.reference, way, 60));
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 25 });
  t.is(lengths.size, 33 + 129);
});

for (const [size, numRuns] of [
  [300, 4],
  [10_000, 1],
]) {
  test(`they agree on a UE with ${size} overlapping filters`, async (t) => {
    const property = (direction) =>
      fc.asyncProperty(seeds, async (seed) => {
        const random = new RandomPolicy(seed);
        const lockstep = new Lockstep(2 ** 26);
        // Wide filters must come before narrow ones too, but too many would hide the rest.
        const gates = random.list(size, (index) =>
          random.gate(1 - (0.3 * index) / size, direction === 'uplink' ? 'in' : 'out'),
        );
        const add = (engine) =>
          engine.addUe(['10.45.0.0/16', '2001:db8::/32'], [{ name: 'big', teid: 1, gates }]);
        t.is(await lockstep.change(add), undefined);
        const traffic = new RandomPackets();
        const outcomes = random
          .list(8, () => lockstep.judge(direction, traffic.take(random, lockstep.reference, direction, 256)))
          .flat();
        t.true(new Set(outcomes.map(({ rule }) => rule)).size > 100);
        lockstep.compareCounters();
      });
    for (const direction of DIRECTIONS) await fc.assert(property(direction), { seed: 4, numRuns });
  });
}

test('explain gives the verdict that judge then does', async (t) => {
  const property = fc.asyncProperty(seeds, fc.constantFrom(...DIRECTIONS), async (seed, direction) => {
    const random = new RandomPolicy(seed);
    const lockstep = new Lockstep(2 ** 20);
    await populate(lockstep, random, 5);
    for (const bytes of new RandomPackets().take(random, lockstep.reference, direction, 200)) {
      for (const engine of lockstep.engines) {
        const { steps: sentences, ...verdict } = engine.explain({ direction, bytes }, { time: 0 });
        assert.deepEqual(verdict, engine.judge({ direction, bytes }, { time: 0 }));
        assert.doesNotMatch(sentences.join(' '), /undefined|NaN|""/);
      }
    }
  });
  await t.notThrowsAsync(fc.assert(property, { seed: 5, numRuns: 10 }));
});
