// Session gates on a default context, and an APN's filter list (docs/policy.md, "Packet rules").
import test from 'ava';
import { parsePacket } from '../../dist/index.js';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { CLASSIFIERS, closed, fateOf, nameOf, open, smallEngine } from './engines.js';

const down = (port) => `udp 192.0.2.1:9 > 10.45.0.2:${port}`;
const up = (port, teid = 1) => `udp 10.45.0.2:9 > 192.0.2.1:${port} teid ${teid}`;
const filtersTo = (ports) => ['out', 'in'].map((way) => `permit ${way} udp from any to any ${ports}`);
const call = (status, ports = 5000) => ({ id: 'call', gates: filtersTo(ports).map(status) });

function setUp(options, filters) {
  const engine = smallEngine(options);
  const list = filters && engine.compileFilterList(filters.map((text) => parseFilter(text)));
  engine.chooseFilterLists(() => list);
  const ue = engine.addUe('10.45.0.2', [{ name: 'default', teid: 1 }]);
  const fates = (port, teid) => [fateOf(engine, down(port)), fateOf(engine, up(port, teid))].join();
  return { engine, ue, context: ue.contexts[0], fates };
}

function fragment(engine, offset) {
  const bytes = Buffer.from(
    buildIpPacket({
      source: '192.0.2.1',
      destination: '10.45.0.2',
      protocol: 17,
      sourcePort: 9,
      destinationPort: 5000,
    }),
  );
  bytes.writeUInt16BE(0x2000 | offset, 6);
  const { reason, context } = engine.judge({ direction: 'downlink', bytes });
  return reason ?? context;
}

for (const options of CLASSIFIERS) {
  const name = nameOf(options);

  test(`${name}: session gates come after the contexts' gates and before TFTs`, (t) => {
    const { ue, context, fates } = setUp(options);
    ue.addContext({ name: 'tft', teid: 2, tft: [{ precedence: 0, filter: filtersTo('5000-5002')[0] }] });
    context.setSessionGates([call(closed), { id: 'later', gates: filtersTo('5000-5001').map(open) }]);
    t.deepEqual(
      [5000, 5001, 5002, 5003].map((port) => fates(port)),
      ['gate-closed,gate-closed', 'default,default', 'tft,default', 'default,default'],
    );
    t.is(fates(5000, 2), 'gate-closed,tft');
    ue.addContext({ name: 'voice', teid: 3, gates: call(open).gates });
    t.is(fates(5000, 3), 'voice,voice');
  });

  test(`${name}: session gates hold only while their context is the default one`, (t) => {
    const { engine, context, fates } = setUp(options);
    context.setSessionGates([call(open)]);
    t.is(fragment(engine, 0), 'default');
    context.apply({ gates: [] });
    t.deepEqual([fates(5000), fragment(engine, 1)], ['no-match,no-match', 'no-match']);
    context.setSessionGates([call(closed)]);
    context.apply({ gates: null });
    t.is(fates(5000), 'gate-closed,gate-closed');
  });

  test(`${name}: closing a session's gate stops a datagram half way`, (t) => {
    const { engine, context } = setUp(options);
    context.setSessionGates([call(open)]);
    t.deepEqual([fragment(engine, 0), fragment(engine, 1)], ['default', 'default']);
    context.setSessionGates([call(closed)]);
    t.is(fragment(engine, 2), 'orphan-fragment');
  });

  for (const ports of ['5060', '53,80,443,5060,8080']) {
    test(`${name}: what no gate decides must match the list of ${ports}`, (t) => {
      const { ue, context, fates } = setUp(options, filtersTo(ports));
      t.deepEqual([fates(5060), fates(5000)], ['default,default', 'no-match,no-match']);
      context.setSessionGates([call(open)]);
      t.deepEqual([fates(5060), fates(5000)], ['default,default', 'default,default']);
      context.setSessionGates([]);
      ue.addContext({ name: 'tft', teid: 2, tft: [{ precedence: 0, filter: filtersTo('5000-5060')[0] }] });
      t.deepEqual([fates(5060, 2), fates(5000, 2)], ['tft,tft', 'no-match,no-match']);
      ue.addContext({ name: 'voice', teid: 3, gates: call(open).gates });
      t.deepEqual([fates(5060, 3), fates(5000, 3)], ['tft,no-match', 'voice,voice']);
    });
  }
}

test('an empty list passes nothing but what a gate opens', (t) => {
  t.is(setUp({}, []).fates(5060), 'no-match,no-match');
});

test('a UE in a call takes the same room whatever the length of its list', (t) => {
  const roomWith = (length) => {
    const { engine } = setUp({}, Array.from({ length }, (_, index) => filtersTo(2 * index)).flat());
    const before = engine.usage().tableBytes;
    engine.addUe('10.45.0.3', [{ name: 'second', teid: 2 }]).contexts[0].setSessionGates([call(open)]);
    return engine.usage().tableBytes - before;
  };
  t.is(roomWith(500), roomWith(5));
});

test('a session gate keeps its counters, and leaves nothing behind', async (t) => {
  const { engine, context, fates } = setUp();
  const before = engine.usage();
  context.setSessionGates([{ ...call(open), rate: { uplink: 8000 } }]);
  fates(5000);
  context.setSessionGates([{ ...call(closed), rate: { uplink: 16_000 } }]);
  fates(5000);
  await engine.settled();
  t.like(context.rules.sessions[0].gates[0].gate.counters(), {
    forwarded: { packets: 1 },
    dropped: { packets: 1 },
  });
  t.deepEqual(engine.gateCounts(), { open: 0, closed: 2 });
  context.setSessionGates([]);
  await engine.settled();
  t.deepEqual([engine.usage(), engine.gateCounts()], [before, { open: 0, closed: 0 }]);
});

test('bad sessions change nothing, but a full table still closes their gates', (t) => {
  const { context, fates } = setUp({ maxTableBytes: 2 ** 16 });
  context.setSessionGates([call(open)]);
  t.throws(() => context.setSessionGates([call(closed), call(closed)]), {
    message: /sessions\[1\].*"call" is given twice/,
  });
  t.is(fates(5000), 'default,default');
  const huge = { id: 'huge', gates: Array.from({ length: 2000 }, (_, port) => open(filtersTo(port)[0])) };
  t.throws(() => context.setSessionGates([huge]), { message: /table is full/ });
  t.is(fates(5000), 'gate-closed,gate-closed');
});

test('explain names the session and the list', (t) => {
  const { engine, context } = setUp({}, filtersTo(5060));
  context.setSessionGates([call(closed)]);
  const explain = (line) => engine.explain(parsePacket(line)).steps.slice(-2);
  t.is(explain(up(5000))[1], 'Dropped: the gate 1 of the session "call" is closed.');
  t.deepEqual(explain(down(80)), [
    "The APN's filter (permit out 17 from any to any 5060) fails on the destination port.",
    "Dropped: no gate matches, and nor does any of the APN's filters.",
  ]);
});
