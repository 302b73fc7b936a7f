import test from 'ava';
import fc from 'fast-check';
import { IPv6 } from 'ip-num';
import {
  addressBytes,
  formatAddress,
  formatEndpoint,
  parseAddress,
  parseEndpoint,
  readAddress,
  sameAddress,
} from '../../dist/net/address.js';

const octets = (text) => addressBytes(parseAddress(text)).toString('hex');

test('reads the text forms of RFC 4291 §2.2', (t) => {
  t.is(octets('2001:DB8:0:0:8:800:200C:417A'), '20010db80000000000080800200c417a');
  t.is(octets('2001:DB8::8:800:200C:417A'), '20010db80000000000080800200c417a');
  t.is(octets('FF01::101'), 'ff010000000000000000000000000101');
  t.is(octets('::'), '0'.repeat(32));
  t.is(octets('::FFFF:192.0.2.33'), '00000000000000000000ffffc0000221');
  t.is(octets('203.0.113.255'), 'cb0071ff');
});

test('writes the canonical form of RFC 5952 §4', (t) => {
  const canonical = (text) => formatAddress(parseAddress(text));
  t.is(canonical('2001:0DB8::0001'), '2001:db8::1');
  t.is(canonical('2001:db8::1:1:1:1:1'), '2001:db8:0:1:1:1:1:1');
  t.is(canonical('2001:0:0:1:0:0:0:1'), '2001:0:0:1::1');
  t.is(canonical('2001:db8:0:0:1:0:0:1'), '2001:db8::1:0:0:1');
});

test('reads what ip-num writes, and its own text and octets', (t) => {
  const property = fc.property(fc.bigInt(0n, 2n ** 128n - 1n), (value) => {
    const address = parseAddress(IPv6.fromBigInt(value).toString());
    t.is(BigInt(`0x${addressBytes(address).toString('hex')}`), value);
    t.deepEqual(parseAddress(formatAddress(address)), address);
    t.deepEqual(readAddress(6, addressBytes(address)), address);
  });
  fc.assert(property, { seed: 1 });
});

test('writes and reads every pattern of zero groups as the URL standard does', (t) => {
  for (let pattern = 0; pattern < 256; pattern++) {
    const full = Array.from({ length: 8 }, (_, place) => ((pattern >> place) & 1 ? `a0${place}` : '0')).join(
      ':',
    );
    const short = new URL(`http://[${full}]`).hostname.slice(1, -1);
    t.is(formatAddress(parseAddress(full)), short);
    t.deepEqual(parseAddress(short), parseAddress(full));
  }
});

test('an IPv4-mapped address ends in dotted decimal (RFC 5952 §5)', (t) => {
  t.is(formatAddress(parseAddress('::ffff:c000:201')), '::ffff:192.0.2.1');
});

test('refuses what is not plainly an address', (t) => {
  for (const text of ['', '10.45.0', '10.45.0.256', '010.45.0.2', '1::2::3', 'fe80::1%eth0', 'localhost']) {
    t.throws(() => parseAddress(text), { name: 'InputError', message: /is not an IP address/ });
  }
});

test('addresses of different families differ', (t) => {
  t.true(sameAddress(parseAddress('::1'), parseAddress('0::0:1')));
  t.false(sameAddress(parseAddress('0.0.0.0'), parseAddress('::')));
});

test('an endpoint has a port, or takes the default', (t) => {
  t.is(formatEndpoint(parseEndpoint('192.0.2.1:80', 2152)), '192.0.2.1:80');
  t.is(formatEndpoint(parseEndpoint('[2001:db8::1]:80')), '[2001:db8::1]:80');
  t.is(formatEndpoint(parseEndpoint('2001:db8::1:80', 2152)), '[2001:db8::1:80]:2152');
  t.throws(() => parseEndpoint('192.0.2.1'), { message: /has no port/ });
  t.throws(() => parseEndpoint('192.0.2.1:65536'), { message: /from 0 to 65535/ });
});
