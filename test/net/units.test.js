import test from 'ava';
import { parseDuration } from '../../dist/base/clock.js';
import { parseDscp, parseRate } from '../../dist/net/qos.js';

function readsAll(t, parse, table) {
  for (const [text, value] of Object.entries(table)) t.is(parse(text), value, text);
}

function refusesAll(t, parse, texts, message) {
  for (const text of texts) t.throws(() => parse(text), { name: 'InputError', message }, text);
}

test('a rate is in bit/s, and kilo is 1000', (t) => {
  readsAll(t, parseRate, {
    0: 0,
    44000: 44_000,
    '44kbps': 44_000,
    '64k': 64_000,
    ' 64 kbit/s ': 64_000,
    '64 KBit/s': 64_000,
    '64 kb/s': 64_000,
    '1.001k': 1001,
    '1.5 Mbps': 1_500_000,
    '2mbit': 2_000_000,
    '10G': 10_000_000_000,
  });
});

test('an ambiguous rate is refused', (t) => {
  refusesAll(t, parseRate, ['64kB/s', '64 KBps', '64KBPS'], /may mean bytes or bits/);
  refusesAll(t, parseRate, ['', '64kb', '64 KiB', '1,5 Mbps', '64,000', '-1', '1e3'], /is not a bit rate/);
  refusesAll(t, parseRate, ['64.000', '0.0001k'], /whole number of bit\/s/);
  refusesAll(t, parseRate, ['9'.repeat(20)], /too high/);
});

test('a DSCP has the value of its RFC', (t) => {
  readsAll(t, parseDscp, { EF: 0b101110, af11: 0b001010, AF43: 0b100110, CS3: 0b011000, BE: 0, '0x2e': 46 });
  refusesAll(t, parseDscp, ['64', 'AF44', 'CS8'], /DSCP/);
});

test('a duration needs its unit', (t) => {
  readsAll(t, parseDuration, { '20ms': 20, '1.5 S': 1500, '2min': 120_000, '1h': 3_600_000 });
  refusesAll(t, parseDuration, ['15', '1m', '-1s', '1,5s'], /is not a duration/);
});
