import test from 'ava';
import { loadAddon } from '../../dist/engine/addon.js';
import { createEngine, InputError, parsePacket } from '../../dist/index.js';
import { CLASSIFIERS, closed, fateOf, nameOf, open, policyOf } from './engines.js';

const SPEECH_DOWN = 'permit out 17 from any to 10.45.0.2 50330';
const SPEECH_UP = 'permit in 17 from 10.45.0.2 to 198.51.100.7 49170';
const DOWN = 'udp 198.51.100.7:49170 > 10.45.0.2:50330 length 100';
const UP = 'udp 10.45.0.2:50330 > 198.51.100.7:49170 length 60 teid 2';
const WEB = 'tcp 203.0.113.1:443 > 10.45.0.2:40000 length 1000';

function call(options) {
  const engine = createEngine({ maxTableBytes: 2 ** 20, ...options });
  const ue = engine.addUe('10.45.0.2', [
    { name: 'internet', teid: 1 },
    { name: 'voice', teid: 2, gates: [{ filter: SPEECH_DOWN }, { filter: SPEECH_UP }] },
  ]);
  return { engine, ue, voice: engine.context('voice') };
}

const traffic = (forwarded, dropped, length) => ({
  forwarded: { packets: forwarded, bytes: forwarded * length },
  dropped: { packets: dropped, bytes: dropped * length },
});

for (const options of CLASSIFIERS) {
  const name = nameOf(options);

  test(`${name}: a gate starts closed, opens, and closes again`, async (t) => {
    const { engine, voice } = call(options);
    const fates = () => [DOWN, UP, WEB].map((line) => fateOf(engine, line));
    t.deepEqual(fates(), ['gate-closed', 'gate-closed', 'internet']);
    await voice.gates[0].open();
    t.deepEqual(fates(), ['voice', 'gate-closed', 'internet']);
    await voice.gates[1].open();
    t.deepEqual(engine.judge(parsePacket(UP)), {
      direction: 'uplink',
      verdict: 'forward',
      context: 'voice',
      rule: 1,
    });
    void voice.gates[0].close();
    t.deepEqual(fates(), ['gate-closed', 'voice', 'internet']);
  });

  test(`${name}: removals take effect, and free names, TEIDs and addresses`, async (t) => {
    const { engine, ue, voice } = call(options);
    await voice.remove();
    t.deepEqual([fateOf(engine, DOWN), fateOf(engine, UP)], ['internet', 'unknown-teid']);
    await ue.remove();
    t.is(fateOf(engine, DOWN), 'unknown-ue');
    engine.addUe('10.45.0.2', [{ name: 'voice', teid: 2 }]);
    await Promise.all([voice.remove(), ue.remove()]);
    t.deepEqual([fateOf(engine, DOWN), fateOf(engine, UP)], ['voice', 'voice']);
  });

  test(`${name}: counters survive replaced gates`, async (t) => {
    const { engine, voice } = call(options);
    const [down, up] = voice.gates;
    for (const line of [DOWN, UP]) fateOf(engine, line);
    await voice.replaceGates([open('permit out tcp from any to any 22'), open(SPEECH_DOWN)]);
    for (const line of [DOWN, DOWN, UP]) fateOf(engine, line);
    t.is(voice.gates[1], down);
    t.deepEqual(voice.gates[0].counters(), traffic(0, 0, 0));
    t.deepEqual(down.counters(), traffic(2, 1, 100));
    t.deepEqual(up.counters(), traffic(0, 1, 60));
    await voice.remove();
    t.deepEqual(voice.counters(), { downlink: traffic(2, 1, 100), uplink: traffic(0, 2, 60) });
    t.like(engine.counters(), {
      downlink: { forwarded: { packets: 2, bytes: 200 }, dropped: { 'gate-closed': { packets: 1 } } },
      uplink: { dropped: { 'gate-closed': { packets: 1 }, 'no-match': { packets: 1, bytes: 60 } } },
    });
  });

  test(`${name}: explain counts and remembers nothing`, (t) => {
    const { engine, voice } = call(options);
    const before = [engine.counters(), voice.counters()];
    t.like(engine.explain(parsePacket(`${DOWN} fragment 7`)), { reason: 'gate-closed', rule: 0 });
    t.deepEqual([engine.counters(), voice.counters()], before);
    t.is(fateOf(engine, 'udp 198.51.100.7 > 10.45.0.2 fragment 7 offset 80'), 'orphan-fragment');
  });
}

test('the default classifier is the best there is', (t) => {
  const kernel = loadAddon()?.isas[0];
  t.like(call().engine, { classifier: kernel ? 'native' : 'ts', kernel });
});

test('judgeBatch keeps the order of any number of packets, both ways', (t) => {
  const lines = [...Array(600).fill(WEB), UP, DOWN, WEB, UP];
  const verdicts = call().engine.judgeBatch(lines.map(parsePacket));
  t.deepEqual(
    verdicts.map(({ direction, context }) => `${direction} ${context}`),
    [
      ...Array(600).fill('downlink internet'),
      'uplink voice',
      'downlink voice',
      'downlink internet',
      'uplink voice',
    ],
  );
});

test('an update keeps what it leaves out, and null removes', async (t) => {
  const { engine, voice } = call();
  const peer = { address: '2001:db8::1', teid: 0xffffffff };
  await voice.update({ peer, tft: [{ precedence: 1, filter: 'permit out tcp from any 443 to any' }] });
  t.deepEqual([voice.gates.length, fateOf(engine, WEB)], [2, 'internet']);
  await voice.update({ gates: null });
  t.deepEqual(
    [voice.gates, voice.peer, fateOf(engine, WEB), fateOf(engine, UP)],
    [[], peer, 'voice', 'voice'],
  );
});

test('a change that fails changes nothing', async (t) => {
  const { engine, ue, voice } = call();
  const state = () => [policyOf(engine), [DOWN, UP, WEB].map((line) => fateOf(engine, line))];
  const before = state();
  const fresh = { name: 'fresh', teid: 3, gates: [open(SPEECH_DOWN)] };
  const twins = [SPEECH_DOWN, SPEECH_DOWN].map((filter) => ({ filter, precedence: 4 }));
  for (const [change, message] of [
    [() => voice.replaceGates([open(SPEECH_DOWN), closed('permit out')]), /^gates\[1\]: filter "permit out"/],
    [() => voice.update({ gates: [open(SPEECH_UP)], dscp: 64 }), /^dscp: .* 0 to 63/],
    [() => voice.update({ gates: null }), /only one default context/],
    [() => voice.update({ gates: null, tft: twins }), /downlink precedence 4 is used/],
    [() => ue.addContext({ ...fresh, name: 'voice' }), /already a context named "voice"/],
    [() => ue.addContext({ ...fresh, teid: 2 }), /TEID 2 already belongs to "voice"/],
    [() => engine.addUe(['10.45.0.3', '10.45.0.2'], [fresh]), /10.45.0.2\/32 already belongs to a UE/],
    [() => engine.addUe('10.45.0.3', [fresh, fresh]), /^contexts\[1\]: there is already/],
  ]) {
    await t.throwsAsync(async () => change(), { instanceOf: InputError, message });
    t.deepEqual(state(), before);
  }
  t.notThrows(() => engine.addUe('10.45.0.3', [fresh]));
});

test('what has been removed cannot be changed', async (t) => {
  const { ue, voice } = call();
  const [gate] = voice.gates;
  await ue.remove();
  const removed = { instanceOf: InputError, message: /has been removed/ };
  await t.throwsAsync(gate.open(), removed);
  await t.throwsAsync(voice.replaceGates([]), removed);
  t.throws(() => ue.addContext({ name: 'late', teid: 3 }), removed);
});

test('refuses options, names and packets that it does not know', (t) => {
  const refused = (action, message) => t.throws(action, { instanceOf: InputError, message });
  refused(() => call({ classifier: 'fast' }), /"fast" is not one of native, ts, reference/);
  refused(() => call({ classifier: 'ts', kernel: 'avx2' }), /only the native classifier/);
  refused(() => call({ maxTableBytes: 1000 }), /maxTableBytes must be/);
  const { engine } = call();
  refused(() => engine.context('video'), /no context named "video"/);
  refused(() => engine.judgeBatch([parsePacket(WEB), WEB]), /parsePacket makes one/);
  t.is(engine.counters().downlink.forwarded.packets, 0);
});

test('a setting of the wrong shape is refused, and never read as no policy or no limit', async (t) => {
  const { engine, ue, voice } = call();
  const before = policyOf(engine);
  for (const [change, message] of [
    [() => voice.replaceGates(null), /^gates must be a list/],
    [() => voice.replaceGates(), /^gates must be a list/],
    [() => voice.update({ gates: false }), /^gates must be a list/],
    [() => voice.update({ tft: SPEECH_DOWN }), /^tft must be a list/],
    [() => voice.replaceGates([SPEECH_DOWN]), /^gates\[0\]: expected an object with filter, status/],
    [() => voice.replaceGates([{ status: 'open' }]), /^gates\[0\]: a filter must be text/],
    [() => voice.update({ rate: 64_000 }), /^rate: expected an object with downlink, uplink/],
    [() => voice.update({ rate: 0 }), /^rate: expected an object/],
    [() => voice.update({ rate: { down: 64_000 } }), /^rate: the key "down" is not one of/],
    [() => voice.update({ dscp: Number.NaN }), /^dscp: /],
    [() => voice.update({ peer: { teid: 1 } }), /^peer: an address must be text/],
    [() => voice.update(), /^expected an object/],
    [() => ue.addContext(), /^expected an object/],
    [() => engine.addUe('10.45.0.3', [{ name: 'video', teid: 3, gate: [] }]), /the key "gate" is not one of/],
    [() => engine.addUe('10.45.0.3', { name: 'video', teid: 3 }), /^contexts must be a list/],
    [() => engine.addUe(), /^addresses must be a list/],
    [() => engine.addUe([7]), /an address must be text/],
    [() => engine.judge(parsePacket(WEB), { time: Number.NaN, police: true }), /^a time must be/],
  ]) {
    await t.throwsAsync(async () => change(), { instanceOf: InputError, message });
  }
  t.deepEqual(policyOf(engine), before);
});
