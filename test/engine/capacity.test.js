import test from 'ava';
import { TableFullError } from '../../dist/index.js';
import { closed, fateOf, open, policyOf, smallEngine } from './engines.js';
import { RandomPolicy } from './random-policy.js';

const tinyEngine = () => smallEngine({ maxTableBytes: 2 ** 16 });

const addressOf = (number) => `10.45.${number >> 8}.${number & 0xff}`;

const portGates = (count) =>
  Array.from({ length: count }, (_, port) => open(`permit out udp from 192.0.2.1 to any ${port}`));

function addCaller(engine, number) {
  return engine.addUe(addressOf(number), [
    { name: `voice ${number}`, teid: number * 2, gates: portGates(4) },
    { name: `video ${number}`, teid: number * 2 + 1, gates: portGates(8) },
  ]);
}

/** Adds UEs until one is refused, and returns why. */
function fill(engine) {
  try {
    for (let number = 0; number < 10_000; number++) addCaller(engine, number);
  } catch (error) {
    return error;
  }
}

test('a change that does not fit changes nothing', async (t) => {
  const engine = tinyEngine();
  t.regex(fill(engine).message, /the table is full/);
  const [policy, usage] = [policyOf(engine), engine.usage()];
  for (const count of [60, 2000]) {
    const gates = [closed('permit out ip from any to any'), ...portGates(count)];
    await t.throwsAsync(engine.context('voice 0').replaceGates(gates), { instanceOf: TableFullError });
    t.deepEqual([policyOf(engine), engine.usage()], [policy, usage]);
    t.is(fateOf(engine, 'udp 192.0.2.1:9 > 10.45.0.0:3'), 'voice 0');
  }
});

test('in a full table gates close, and contexts and UEs can be removed', async (t) => {
  const engine = tinyEngine();
  fill(engine);
  const { ues } = engine.usage();
  t.true(ues > 20);
  for (const [number, ue] of [...engine.ues()].entries()) {
    const fate = () => fateOf(engine, `udp 192.0.2.1:9 > ${addressOf(number)}:3`);
    await ue.contexts[0].gates[3].close();
    t.is(fate(), 'gate-closed');
    await ue.contexts[0].remove();
    t.is(fate(), `video ${number}`);
    await ue.remove();
    t.is(fate(), 'unknown-ue');
  }
  fill(engine);
  t.true(engine.usage().ues >= ues * 0.9);
});

test('replacing gates takes no more memory each time', async (t) => {
  const engine = tinyEngine();
  const [voice] = addCaller(engine, 0).contexts;
  const before = engine.usage();
  for (let count = 0; count < 100; count++) await voice.update({ gates: portGates(count), dscp: count % 64 });
  await voice.update({ gates: portGates(4), dscp: null });
  t.deepEqual(engine.usage(), before);
});

test('a small table survives long churn', async (t) => {
  const engine = smallEngine({ maxTableBytes: 2 ** 17 });
  const random = new RandomPolicy(1);
  const ues = [];
  for (let teid = 0; teid < 10_000; teid++) {
    const place = random.below(10);
    await ues[place]?.remove();
    const addresses = [`${place}.${random.below(256)}.0.0/24`, `2001:${random.below(9999)}:${place}::`];
    const gates = random.list(random.below(8), () => random.gate(0.5));
    ues[place] = engine.addUe(addresses, [{ name: `call ${teid}`, teid, gates, dscp: 46 }]);
  }
  t.is(engine.usage().ues, 10);
});

test('a UE that does not fit is refused with a TableFullError', (t) => {
  const add = () => tinyEngine().addUe('10.45.0.2', [{ name: 'big', teid: 1, gates: portGates(2000) }]);
  t.throws(add, { instanceOf: TableFullError, message: /^contexts\[0\]: the table is full/ });
});

test('usage returns to its start when every UE has gone', async (t) => {
  const engine = smallEngine({ maxTableBytes: 2 ** 22 });
  const start = engine.usage();
  const ues = Array.from({ length: 1000 }, (_, number) => addCaller(engine, number));
  for (const ue of new RandomPolicy(1).shuffle(ues)) await ue.remove();
  t.deepEqual(engine.usage(), start);
});

test('if what remains of a UE exceeds the reserve, a removed context still takes nothing', async (t) => {
  const engine = tinyEngine();
  const empty = engine.usage();
  const ue = engine.addUe('10.46.0.2', [
    { name: 'big', teid: 100_000, gates: portGates(100) },
    { name: 'voice', teid: 100_001, gates: [open('permit out udp from any to any 600')] },
    { name: 'internet', teid: 100_002 },
  ]);
  fill(engine);
  const fates = () => [500, 600].map((port) => fateOf(engine, `udp 192.0.2.1:9 > 10.46.0.2:${port}`));
  t.deepEqual(fates(), ['internet', 'voice']);
  const [gate] = engine.context('voice').gates;
  await engine.context('voice').remove();
  t.deepEqual([ue.contexts.length, ...fates()], [2, 'internet', 'gate-closed']);
  t.is(fateOf(engine, 'udp 10.46.0.2:9 > 192.0.2.1:9 teid 100001'), 'unknown-teid');
  await t.throwsAsync(gate.open(), { message: /has been removed/ });

  for (const other of [...engine.ues()].slice(1)) await other.remove();
  await engine.context('big').remove();
  t.deepEqual(fates(), ['internet', 'internet']);
  await ue.remove();
  t.deepEqual(engine.usage(), empty);
});
