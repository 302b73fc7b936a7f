import { BlockList } from 'node:net';
import test from 'ava';
import fc from 'fast-check';
import { addressBytes, formatAddress, parseAddress, readAddress } from '../../dist/net/address.js';
import {
  covers,
  formatMaskedAddress,
  formatPrefix,
  overlaps,
  parseMaskedAddress,
  parsePrefix,
  parseUePrefix,
} from '../../dist/net/prefix.js';

test('a prefix loses its host bits, and a bare address gets a length', (t) => {
  t.is(formatPrefix(parsePrefix('10.45.255.2/17')), '10.45.128.0/17');
  t.is(formatPrefix(parsePrefix('10.45.0.2/0')), '0.0.0.0/0');
  t.is(formatPrefix(parseUePrefix('10.45.0.2')), '10.45.0.2/32');
  t.is(formatPrefix(parsePrefix('2001:db8:0:1::2')), '2001:db8:0:1::2/128');
  t.is(formatPrefix(parseUePrefix('2001:db8:0:1::2')), '2001:db8:0:1::/64');
});

test('refuses a length that the family does not have', (t) => {
  for (const text of ['10.0.0.0/33', '::/129', '10.0.0.0/', '10.0.0.0/-1']) {
    t.throws(() => parsePrefix(text), { name: 'InputError', message: /a prefix length must be/ });
  }
});

test("covers what Node's BlockList covers, for every length and every single changed bit", (t) => {
  const property = fc.property(
    fc.constantFrom(4, 6),
    fc.uint8Array({ minLength: 16, maxLength: 16 }),
    (family, bytes) => {
      const bits = family === 4 ? 32 : 128;
      const base = readAddress(family, bytes);
      for (let length = 0; length <= bits; length++) {
        const oracle = new BlockList();
        oracle.addSubnet(formatAddress(base), length, `ipv${family}`);
        const prefix = parsePrefix(`${formatAddress(base)}/${length}`);
        for (let bit = 0; bit < bits; bit++) {
          const changed = addressBytes(base);
          changed[bit >> 3] ^= 0x80 >> (bit & 7);
          const address = readAddress(family, changed);
          if (covers(prefix, address) !== oracle.check(formatAddress(address), `ipv${family}`)) return false;
        }
      }
      return true;
    },
  );
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 6 }));
});

test('a mask may have holes', (t) => {
  const masked = parseMaskedAddress('198.51.100.7/255.255.0.255');
  t.is(formatMaskedAddress(masked), '198.51.0.7/255.255.0.255');
  t.true(covers(masked, parseAddress('198.51.3.7')));
  t.false(covers(masked, parseAddress('198.51.100.8')));
  t.is(formatMaskedAddress(parseMaskedAddress('198.51.100.7/255.255.255.0')), '198.51.100.0/24');
  t.throws(() => parseMaskedAddress('198.51.100.7/ffff::'), { message: /mixes IPv4 and IPv6/ });
});

test('prefixes overlap if one holds the other, in one family', (t) => {
  const overlap = (one, other) => overlaps(parsePrefix(one), parsePrefix(other));
  t.true(overlap('10.45.1.0/24', '10.45.0.0/16'));
  t.true(overlap('10.45.0.0/16', '10.45.1.0/24'));
  t.false(overlap('10.45.0.0/24', '10.45.1.0/24'));
  t.false(overlap('0.0.0.0/0', '::/0'));
});
