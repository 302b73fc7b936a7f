import test from 'ava';
import { PacketBatch } from '../../dist/engine/batch.js';
import { parsePacket } from '../../dist/index.js';
import { testNeeding } from '../support/needs.js';
import { tshark } from '../support/tshark.js';
import { open, smallEngine } from './engines.js';
import { startReaders } from './readers.js';

const DOWN = 'udp 192.0.2.1:9 > 10.45.0.2:9 length 500';
const UP = 'udp 10.45.0.2:9 > 192.0.2.1:9 length 500 teid 1';

function limited(settings, options) {
  const engine = smallEngine(options);
  const [context] = engine.addUe(
    ['10.45.0.2', '2001:db8::'],
    [{ name: 'call', teid: 1, ...settings }],
  ).contexts;
  /** The octets that pass when 500,000 arrive at once. */
  const burst = (line, time = 0) =>
    engine
      .judgeBatch(Array(1000).fill(parsePacket(line)), { time, police: true })
      .filter(({ verdict }) => verdict === 'forward').length * 500;
  return { engine, context, burst };
}

test('a burst is 100 ms of the rate, and at least 3,000 octets, in each direction', (t) => {
  const { burst } = limited({ rate: { downlink: 8e6, uplink: 8000 } });
  t.deepEqual([burst(DOWN), burst(UP)], [100_000, 3000]);
  t.deepEqual([burst(DOWN, 10), burst(UP, 1000)], [10_000, 1000]);
});

test('the bucket is full after any rest, even a whole turn of its 32 bits', (t) => {
  for (const rest of [100, 2 ** 31 / 1000 + 200, 2 ** 32 / 1000, 1e12]) {
    const { burst } = limited({ rate: { downlink: 8e6 } });
    t.deepEqual([burst(DOWN), burst(DOWN, rest)], [100_000, 100_000]);
  }
});

test('the burst is a setting', (t) => {
  t.is(limited({ rate: { downlink: 8e6 } }, { burst: 400 }).burst(DOWN), 400_000);
  for (const burst of [0, 10_001, Number.NaN]) t.throws(() => smallEngine({ burst }), { message: /a burst/ });
});

test('a long burst at the highest rate neither overflows nor lifts the limit', (t) => {
  const { engine } = limited({ rate: { downlink: 100e9 } }, { burst: 10_000 });
  const { bytes } = parsePacket('udp 192.0.2.1:9 > 10.45.0.2:9 length 65535');
  const batch = new PacketBatch('downlink', bytes);
  for (let index = 0; index < 250; index++) batch.add(0, bytes.length, 0);
  for (let round = 0; round < 300; round++) {
    for (const step of ['match', 'police', 'count']) engine.enforcer[step](batch);
  }
  t.is(engine.counters().downlink.forwarded.packets, Math.floor((1.5 * 2 ** 30) / 65_535));
});

test("a session's packets are policed to its own rate, and to the context's with all others", (t) => {
  const { context, burst } = limited({ rate: { downlink: 8e6, uplink: 8e6 } });
  const session = (id, port, rate) => ({
    id,
    gates: ['in', 'out'].map((way) => open(`permit ${way} udp from any to any ${port}`)),
    rate: { downlink: rate, uplink: rate },
  });
  context.setSessionGates([session('one', 1, 2.4e6), session('two', 2, 4e6)]);
  for (const line of [DOWN, UP]) {
    const to = (port) => burst(line.replace(':9 length', `:${port} length`));
    t.deepEqual([to(1), to(2), to(3)], [30_000, 50_000, 20_000]);
  }
  context.setSessionGates([session('one', 9, 2.4e6), session('new', 2, 80e6)]);
  t.is(burst(DOWN.replace(':9 length', ':2 length')), 0, "the context's bucket is empty");
  context.apply({ rate: null, peer: { address: '192.0.2.10', teid: 7 } });
  t.deepEqual([burst(DOWN), burst(DOWN, 10)], [0, 3000], 'the session has kept its bucket');
});

test('a rate of zero passes nothing, and no rate everything', (t) => {
  const { burst } = limited({ rate: { downlink: 0 } });
  t.deepEqual([burst(DOWN), burst(UP)], [0, 500_000]);
});

test('the authorised rate holds under policy only, and new gates do not refill the bucket', async (t) => {
  const { context, burst } = limited({ rate: { downlink: 8e6 }, authorisedRate: { downlink: 4e6 } });
  t.is(burst(DOWN), 100_000);
  await context.replaceGates([open('permit out ip from any to any')]);
  t.is(burst(DOWN, 1000), 50_000);
  await context.replaceGates([open('permit out udp from any to any')]);
  t.is(burst(DOWN, 1000), 0);
});

for (const [workers, job] of [1, 2, 4].flatMap((count) => [
  [count, 'offer'],
  [count, 'forward'],
])) {
  test.serial(
    `${workers} workers share one bucket in ${job === 'offer' ? 'the policer' : 'the pipeline'}`,
    async (t) => {
      const { engine, context } = limited({ peer: { address: '192.0.2.10', teid: 7 } });
      const readers = startReaders(t, engine, workers);
      // 8 Mbit/s is 1,000 octets, or two packets, in a millisecond.
      const [tick, ticks, allowed] = [20, 100, 2000 * 1000 + 100_000];
      for (const [direction, line] of Object.entries({ downlink: DOWN, uplink: UP })) {
        for (const load of [0.9, 2, job === 'offer' ? 80 : 10]) {
          await context.update({ rate: null });
          await context.update({ rate: { [direction]: 8e6 } });
          const before = context.counters()[direction];
          const count = (tick * 2 * load) / workers;
          for (let time = 0; time <= tick * ticks; time += tick) {
            await Promise.all(readers.map((reader) => reader.ask(job, { line, count, time, workers })));
          }
          const after = context.counters()[direction];
          const [forwarded, dropped] = ['forwarded', 'dropped'].map(
            (kind) => after[kind].bytes - before[kind].bytes,
          );
          t.is(forwarded + dropped, (ticks + 1) * count * workers * 500);
          if (load < 1) t.is(dropped, 0);
          else
            t.true(
              Math.abs(forwarded - allowed) <= allowed / 100,
              `${forwarded} octets at ${load} times the rate`,
            );
        }
      }
    },
  );
}

testNeeding('tshark')('marking keeps ECN, the flow label and a right checksum', (t) => {
  const expected = [];
  const marked = [];
  for (const dscp of [0, 10, 46, 63]) {
    const { engine } = limited({ dscp });
    const mark = (line) => {
      const packet = parsePacket(`${line} teid 1`);
      engine.judge(packet, { police: true });
      marked.push(packet.bytes.subarray(8));
    };
    for (let tos = 0; tos < 256; tos++) {
      // The destinations take the checksum through its whole range, and so through every carry.
      mark(`udp 10.45.0.2:9 > 10.0.${tos}.${(tos * 7) % 256}:9 tos ${tos} options ${(tos % 3) * 4}`);
      mark(`udp [2001:db8::2]:9 > [2001:db8:f::1]:9 tos ${tos} flow-label 0xfffff`);
      expected.push(`${dscp} ${tos & 3} 1`, `${dscp} ${tos & 3} 0x0fffff`);
    }
  }
  const fields = [
    'ip.dsfield.dscp',
    'ip.dsfield.ecn',
    'ip.checksum.status',
    'ipv6.tclass.dscp',
    'ipv6.tclass.ecn',
    'ipv6.flow',
  ];
  const rows = tshark(marked, fields, { args: ['-o', 'ip.check_checksum:TRUE'] });
  t.deepEqual(
    rows.map((row) => Object.values(row).join(' ').trim()),
    expected,
  );
});

test('a downlink packet keeps its own DSCP, and so does one that is not policed', (t) => {
  const { engine } = limited({ dscp: 46 });
  for (const [line, police] of [
    [DOWN, true],
    [UP, false],
  ]) {
    const packet = parsePacket(line);
    t.is(engine.judge(packet, { police }).verdict, 'forward');
    t.deepEqual(packet, parsePacket(line));
  }
});
