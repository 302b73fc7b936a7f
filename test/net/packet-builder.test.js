import test from 'ava';
import { crc32c, internetChecksum } from '../../dist/net/checksum.js';
import { buildIpPacket, shortenIpPacket } from '../../dist/net/packet-builder.js';
import { Protocol } from '../../dist/net/protocols.js';
import { testNeeding } from '../support/needs.js';
import { tshark } from '../support/tshark.js';

const withTshark = testNeeding('tshark', 'text2pcap');

const IPV4 = { source: '198.51.100.7', destination: '10.45.0.2' };
const IPV6 = { source: '2001:db8:f::7', destination: '2001:db8:0:1::2' };
const UDP = { protocol: Protocol.udp, sourcePort: 49170, destinationPort: 50330 };

const GOOD = '1';
const VERIFY = [
  ...['ip', 'tcp', 'udp', 'udplite', 'dccp'].map((protocol) => `${protocol}.check_checksum:TRUE`),
  'sctp.checksum:CRC-32C',
].flatMap((preference) => ['-o', preference]);

test('the Internet checksum of the example in RFC 1071 §3', (t) => {
  t.is(internetChecksum(Buffer.from('0001f203f4f5f6f7', 'hex')), 0xddf2 ^ 0xffff);
});

test('the CRC of the examples in RFC 3720 §B.4', (t) => {
  t.is(crc32c(Buffer.alloc(32)), 0x8a9136aa);
  t.is(crc32c(Buffer.alloc(32, 0xff)), 0x62a8ab43);
});

withTshark('tshark finds every checksum good, in both families and at odd lengths', (t) => {
  const networks = [
    IPV4,
    { ...IPV4, options: Buffer.alloc(5, 1) },
    IPV6,
    { ...IPV6, extensionHeaders: [0, 60] },
  ];
  const cases = networks.flatMap((network) =>
    ['udp', 'udplite', 'tcp', 'dccp', 'sctp', network.source === IPV4.source ? 'icmp' : 'icmpv6'].flatMap(
      (name) =>
        [0, 1, 1400].map((size) => ({
          field: `${name === 'udplite' ? 'udp' : name}.checksum.status`,
          options: { ...network, ...UDP, protocol: Protocol[name], payload: Buffer.alloc(size, 0xfe) },
        })),
    ),
  );
  const fields = ['ip.checksum.status', ...new Set(cases.map(({ field }) => field))];
  const rows = tshark(
    cases.map(({ options }) => buildIpPacket(options)),
    fields,
    { args: VERIFY },
  );
  for (const [index, { field, options }] of cases.entries()) {
    t.is(rows[index][field], GOOD, `${field} of packet ${index}`);
    t.is(rows[index]['ip.checksum.status'], options.source === IPV4.source ? GOOD : '');
  }
});

withTshark('tshark reads back every field', (t) => {
  const payload = Buffer.alloc(8);
  const cases = [
    [
      buildIpPacket({ ...IPV4, ...UDP, tos: 0xb8, hopLimit: 3, options: Buffer.alloc(5, 1) }),
      {
        'ip.src': IPV4.source,
        'ip.dsfield.dscp': '46',
        'ip.ttl': '3',
        'ip.hdr_len': '28',
        'udp.srcport': '49170',
      },
    ],
    [
      buildIpPacket({ ...IPV6, ...UDP, tos: 0xb8, flowLabel: 0xabcde, extensionHeaders: [0, 43, 60] }),
      {
        'ipv6.dst': IPV6.destination,
        'ipv6.tclass.dscp': '46',
        'ipv6.flow': '0x0abcde',
        'udp.dstport': '50330',
      },
    ],
    [
      buildIpPacket({ ...IPV4, ...UDP, payload, fragment: { identification: 7, offset: 1480, more: true } }),
      { 'ip.id': '0x0007', 'ip.flags.mf': '1', 'ip.frag_offset': '185', 'ip.len': '28' },
    ],
    [
      buildIpPacket({ ...IPV6, ...UDP, payload, fragment: { identification: 7, offset: 1232, more: false } }),
      { 'ipv6.fraghdr.ident': '0x00000007', 'ipv6.fraghdr.offset': '154', 'ipv6.fraghdr.nxt': '17' },
    ],
    [buildIpPacket({ ...IPV4, protocol: Protocol.esp, spi: 0xfedcba98 }), { 'esp.spi': '0xfedcba98' }],
    [buildIpPacket({ ...IPV6, protocol: Protocol.ah, spi: 0xfedcba98 }), { 'ah.spi': '0xfedcba98' }],
    [buildIpPacket({ ...IPV6, protocol: Protocol.icmpv6, icmpType: 133 }), { 'icmpv6.type': '133' }],
    [shortenIpPacket(buildIpPacket({ ...IPV4, ...UDP }), 22), { 'ip.len': '22', 'ip.checksum.status': GOOD }],
    [shortenIpPacket(buildIpPacket({ ...IPV6, ...UDP }), 42), { 'ipv6.plen': '2' }],
  ];
  const fields = [...new Set(cases.flatMap(([, expected]) => Object.keys(expected)))];
  const rows = tshark(
    cases.map(([packet]) => packet),
    fields,
    { args: VERIFY },
  );
  for (const [index, [, expected]] of cases.entries()) t.like(rows[index], expected);
});

test('a UDP checksum that comes to zero is sent as all ones', (t) => {
  const build = (payload) => buildIpPacket({ ...IPV4, ...UDP, payload });
  // With its own checksum as payload, the sum is all ones.
  t.is(build(build(Buffer.alloc(2)).subarray(26, 28)).readUInt16BE(26), 0xffff);
});

test('refuses what the family cannot carry', (t) => {
  const refuses = (options, message) =>
    t.throws(() => buildIpPacket({ ...UDP, ...options }), { name: 'InputError', message });
  refuses({ ...IPV4, source: IPV6.source }, /one address is IPv4 and the other IPv6/);
  refuses({ ...IPV4, extensionHeaders: [0] }, /no extension headers/);
  refuses({ ...IPV4, flowLabel: 1 }, /no flow label/);
  refuses({ ...IPV6, options: Buffer.alloc(4) }, /no IPv4 options/);
  refuses({ ...IPV4, options: Buffer.alloc(41) }, /from 0 to 40/);
  refuses({ ...IPV4, payload: Buffer.alloc(65_508) }, /from 0 to 65535/);
  refuses({ ...IPV4, fragment: { identification: 1, offset: 4, more: true } }, /multiple of 8/);
});
