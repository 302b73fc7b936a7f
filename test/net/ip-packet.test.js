import test from 'ava';
import fc from 'fast-check';
import { parseAddress } from '../../dist/net/address.js';
import { parseIpPacket } from '../../dist/net/ip-packet.js';
import { octets } from '../support/octets.js';

// Laid out from RFC 791 §3.1 and RFC 8200 §3, so that they owe nothing to our builder.
const IPV4_ADDRESSES = 'c0000201 0a2d0002';
const IPV6_ADDRESSES = '20010db8000000000000000000000001 20010db8000000000000000000000002';

const parse = (hex) => parseIpPacket(octets(hex));

test('reads IPv4 ports behind options, and leaves out link padding', (t) => {
  t.like(parse(`46b80020 00000000 40110000 ${IPV4_ADDRESSES} 01010101 c012c49a 00080000 ffff`), {
    source: parseAddress('192.0.2.1'),
    destination: parseAddress('10.45.0.2'),
    protocol: 17,
    tos: 0xb8,
    sourcePort: 49170,
    destinationPort: 50330,
    fragment: undefined,
    length: 32,
  });
});

test('reads the IPv6 protocol behind extension headers', (t) => {
  const hopByHop = '2c01 0000 00000000 00000000 00000000';
  t.like(parse(`6b8abcde 00200040 ${IPV6_ADDRESSES} ${hopByHop} 32000001 80000007 00001234 00000001`), {
    protocol: 50,
    tos: 0xb8,
    flowLabel: 0xabcde,
    spi: 0x1234,
    fragment: { identification: 0x80000007, offset: 0, more: true },
    payloadOffset: 64,
  });
});

test("a later fragment's data is not read as ports", (t) => {
  t.like(parse(`4500001c 000700b9 40110000 ${IPV4_ADDRESSES} c012c49a 00080000`), {
    fragment: { identification: 7, offset: 1480, more: false },
    sourcePort: undefined,
  });
});

test('an atomic fragment is a whole packet', (t) => {
  const packet = parse(`60000000 000c2c40 ${IPV6_ADDRESSES} 11000000 00000007 00090009`);
  t.like(packet, { fragment: undefined, destinationPort: 9 });
});

test('says why a packet is malformed', (t) => {
  const cause = (hex) => parse(hex).malformed;
  t.regex(cause('4500'), /shorter than an IP header/);
  t.regex(cause(`55000014 00000000 40010000 ${IPV4_ADDRESSES}`), /version is 5/);
  t.regex(cause(`44000014 00000000 40010000 ${IPV4_ADDRESSES}`), /header length is below 20/);
  t.regex(cause(`46000014 00000000 40010000 ${IPV4_ADDRESSES}`), /total length is below/);
  t.regex(cause(`45000015 00000000 40010000 ${IPV4_ADDRESSES}`), /shorter than its total length/);
  t.regex(cause(`45000017 00000000 40060000 ${IPV4_ADDRESSES} 00090009`), /ends before its ports/);
  t.regex(cause(`60000000 00013b40 ${IPV6_ADDRESSES}`), /shorter than its payload length/);
  t.regex(cause(`60000000 00080040 ${IPV6_ADDRESSES} 3b010000 00000000`), /inside an extension header/);
  t.regex(cause(`60000000 00483c40 ${IPV6_ADDRESSES} ${'3c00000000000000'.repeat(9)}`), /more than 8/);
});

test('never throws, nor reads past the end, whatever the damage', (t) => {
  const sound = octets(
    `60000000 00180040 ${IPV6_ADDRESSES} 2c000000 00000000 11000001 00000007 00090009 00080000`,
  );
  const damage = fc.array(fc.tuple(fc.nat(sound.length - 1), fc.nat(255)), { maxLength: 6 });
  const property = fc.property(damage, fc.nat(8), (changes, cut) => {
    const bytes = Buffer.from(sound.subarray(0, sound.length - cut));
    for (const [at, value] of changes) bytes[at] = value;
    const packet = parseIpPacket(bytes);
    return 'malformed' in packet || (packet.payloadOffset <= packet.length && packet.length <= bytes.length);
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 5000 }));
});
