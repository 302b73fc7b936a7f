import { setImmediate, setTimeout } from 'node:timers/promises';
import test from 'ava';
import { Enforcer } from '../../dist/engine/enforcer.js';
import { closed, nameOf, open, smallEngine, TABLE_READERS } from './engines.js';
import { RandomPolicy } from './random-policy.js';
import { startReaders } from './readers.js';

const SPEECH = 'permit out udp from any to any 50330';
const DOWN = 'udp 192.0.2.1:9 > 10.45.0.2:50330';

function call(options) {
  const engine = smallEngine(options);
  const [voice] = engine.addUe('10.45.0.2', [{ name: 'voice', teid: 1, gates: [open(SPEECH)] }]).contexts;
  return { engine, voice };
}

const isPending = (promise) => Promise.race([promise.then(() => false), setTimeout(50, true)]);

/** Sets two readers watching, and calls `step` until they and it have both had many turns. */
async function watchDuring(t, engine, lines, step) {
  const [stop, shut, rounds] = [0, 1, 2].map(() => new Int32Array(new SharedArrayBuffer(4)));
  const readers = startReaders(t, engine, 2);
  await Promise.all(readers.map((reader) => reader.ask('offer', { count: 0 })));
  const reports = Promise.all(readers.map((reader) => reader.ask('watch', { lines, stop, shut, rounds })));
  const deadline = Date.now() + 60_000;
  const nextRounds = async () => {
    // Of three rounds by two readers, one began after now.
    const goal = Atomics.load(rounds, 0) + 3;
    while (Atomics.load(rounds, 0) < goal && Date.now() < deadline) await setImmediate();
  };
  for (let turn = 0; turn < 100; turn++) {
    await step({ turn, shut, nextRounds });
    await nextRounds();
  }
  Atomics.store(stop, 0, 1);
  const [one, other] = await reports;
  const outcomes = lines.map((_, index) =>
    [...new Set([...one.outcomes[index], ...other.outcomes[index]])].sort().join(),
  );
  return { leaks: one.leaks + other.leaks, outcomes };
}

for (const [what, change] of Object.entries({
  'a close': (voice) => voice.gates[0].close(),
  'a replacement': (voice) => voice.replaceGates([closed(SPEECH)]),
  "a context's removal": (voice) => voice.remove(),
  "a UE's removal": (voice) => voice.ue.remove(),
})) {
  test.serial(`${what} is not acknowledged while a reader is inside a batch`, async (t) => {
    const { engine, voice } = call();
    const [early, late] = startReaders(t, engine, 2);
    t.is(await early.ask('hold', DOWN), 'forward');
    const acknowledged = change(voice);
    t.is(await late.ask('hold', DOWN), 'drop');
    t.true(await isPending(acknowledged));
    await early.ask('release');
    await acknowledged;
    t.is(voice.counters().downlink.forwarded.packets, 1);
    await late.ask('release');
  });
}

test.serial('a reader that a close overtakes as it enters has synchronised with that close', async (t) => {
  const { engine, voice } = call();
  const share = engine.addReader();
  const { store } = Atomics;
  t.teardown(() => Object.assign(Atomics, { store }));
  let acknowledged;
  // The whole close runs just before the reader's store becomes visible, as a store buffer allows.
  Atomics.store = (...operands) => {
    Atomics.store = store;
    acknowledged = voice.gates[0].close();
    return store(...operands);
  };
  Enforcer.attach(share).enter();
  await acknowledged;
  // Only a load that followed the store can have seen the epoch of the close.
  t.is(share.epochs.entered[0], share.epochs.current[0]);
});

test.serial('memory is not reused while a reader may hold it', async (t) => {
  const { engine, voice } = call();
  const [reader] = startReaders(t, engine, 1);
  const { tableBytes } = engine.usage();
  await reader.ask('hold', DOWN);
  const acknowledged = voice.replaceGates([closed(SPEECH)]);
  t.true(engine.usage().tableBytes > tableBytes);
  await reader.ask('release');
  await acknowledged;
  t.is(engine.usage().tableBytes, tableBytes);
});

test.serial('an idle reader holds nothing up, nor does one that died in a batch', async (t) => {
  const { engine, voice } = call();
  const [reader] = startReaders(t, engine, 1);
  await reader.ask('offer', { line: DOWN, count: 5, time: 0 });
  t.false(await isPending(voice.gates[0].close()));
  await reader.ask('hold', DOWN);
  await reader.worker.terminate();
  const acknowledged = voice.gates[0].close();
  t.true(await isPending(acknowledged));
  engine.removeReader(reader.share);
  await acknowledged;
  t.is(voice.gates[0].counters().forwarded.packets, 5);
});

for (const options of TABLE_READERS) {
  const name = nameOf(options);

  test.serial(`${name}: under load, nothing is sent after a close is acknowledged`, async (t) => {
    const { engine, voice } = call(options);
    const report = await watchDuring(t, engine, [DOWN], async ({ turn, shut, nextRounds }) => {
      Atomics.store(shut, 0, 0);
      await voice.gates[0].open();
      await nextRounds();
      await (turn % 2 ? voice.gates[0].close() : voice.replaceGates([closed(SPEECH)]));
      Atomics.store(shut, 0, 1);
    });
    t.deepEqual(report, { leaks: 0, outcomes: ['forward,gate-closed'] });
  });

  test.serial(`${name}: churn never changes a verdict that every version gives`, async (t) => {
    const random = new RandomPolicy(1);
    const engine = smallEngine({ ...options, maxTableBytes: 2 ** 22 });
    const bothWays = (status, rest) => ['in', 'out'].map((way) => status(`permit ${way} ${rest}`));
    const gates = () => [
      ...random.shuffle([
        ...bothWays(closed, 'udp from any to any 1'),
        ...bothWays(open, 'udp from any to any 2'),
        ...random
          .list(random.pick([0, 3, 15]), (port) =>
            bothWays(random.pick([open, closed]), `udp from any to any ${port + 3}`),
          )
          .flat(),
      ]),
      ...bothWays(random.pick([open, closed]), 'ip from any to any'),
    ];
    const [voice] = engine.addUe(
      ['10.45.0.0/20', '2001:db8::'],
      [{ name: 'voice', teid: 0, gates: gates() }],
    ).contexts;
    const flows = [
      ['10.45.0.2', '192.0.2.1'],
      ['[2001:db8::2]', '[2001:db8:f::1]'],
    ];
    const linesTo = (port) =>
      flows.flatMap(([own, far]) => [
        `udp ${far}:9 > ${own}:${port}`,
        `udp ${own}:9 > ${far}:${port} teid 0`,
      ]);

    // Neighbours split and widen the trie's nodes on the way to the UE, and rebuild the TEID index.
    const neighbours = [];
    let teid = 0;
    const { outcomes } = await watchDuring(t, engine, [...linesTo(1), ...linesTo(2)], async () => {
      for (let change = 0; change < 10; change++) {
        void voice.replaceGates(gates());
        const place = random.below(3);
        void neighbours[place]?.remove();
        const addresses = [
          random.pick([
            `10.45.0.${place + 3}`,
            `10.45.${place + 1}.0/24`,
            `10.${place}.0.0/16`,
            `10.0.0.0/${place + 8}`,
          ]),
          random.pick([`2001:db8:0:${place + 1}::`, `2001:db8::${place + 3}/128`, `2001::/${place + 16}`]),
        ];
        const context = {
          name: `neighbour ${place}`,
          teid: ++teid,
          gates: bothWays(random.pick([open, closed]), 'ip from any to any'),
        };
        neighbours[place] = engine.addUe(addresses, [context]);
      }
      await engine.settled();
    });
    t.deepEqual(outcomes, [...Array(4).fill('gate-closed'), ...Array(4).fill('forward')]);
  });
}

test('a reader that is removed twice does not leave two others one sheet of counters', (t) => {
  const { engine } = call();
  const share = engine.addReader();
  engine.removeReader(share);
  engine.removeReader(share);
  t.not(engine.addReader().counters, engine.addReader().counters);
});
