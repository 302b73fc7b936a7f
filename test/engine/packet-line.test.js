import test from 'ava';
import { parsePacket } from '../../dist/engine/packet-line.js';
import { savedFile } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { text2pcap, tshark } from '../support/tshark.js';

const withTshark = testNeeding('tshark', 'text2pcap');

const UDP = 'udp 198.51.100.7:49170 > 10.45.0.2:50330';

withTshark('tshark reads what each word asks for', (t) => {
  const cases = Object.entries({
    [UDP]: { 'ip.src': '198.51.100.7', 'udp.srcport': '49170', 'udp.dstport': '50330', 'frame.len': '28' },
    [`${UDP} length 200 tos 0xb8 options 8`]: { 'ip.len': '200', 'ip.dsfield': '0xb8', 'ip.hdr_len': '28' },
    [`${UDP} payload cafe length 32`]: { 'udp.payload': 'cafe0000' },
    [`${UDP} truncate 24`]: { 'ip.len': '28', 'frame.len': '24' },
    [`${UDP} shorten 24 padding 6`]: { 'ip.len': '24', 'frame.len': '30' },
    [`${UDP} fragment 7`]: { 'ip.id': '0x0007', 'ip.flags.mf': '1', 'ip.frag_offset': '0' },
    'udp 192.0.2.1 > 10.45.0.2 fragment 8 offset 16 last': { 'ip.flags.mf': '0', 'ip.frag_offset': '2' },
    'TCP [2001:db8::1]:1->[2001:db8::2]:2 flow-label 5 headers hop-by-hop, destination-options': {
      'ipv6.flow': '0x000005',
      'ipv6.hopopts.nxt': '60',
      'ipv6.dstopts.nxt': '6',
      'tcp.dstport': '2',
    },
    '50 192.0.2.1 > 10.45.0.2 spi 0x1234': { 'esp.spi': '0x00001234' },
    'icmp 192.0.2.1 > 10.45.0.2 type 0': { 'icmp.type': '0' },
  });
  const fields = [...new Set(cases.flatMap(([, expected]) => Object.keys(expected)))];
  const rows = tshark(
    cases.map(([line]) => parsePacket(line).bytes),
    fields,
  );
  for (const [index, [line, expected]] of cases.entries()) t.like(rows[index], expected, line);
});

withTshark('a TEID makes the packet an uplink G-PDU', (t) => {
  const { direction, bytes } = parsePacket('udp 10.45.0.2:50330 > 198.51.100.7:49170 teid 0xfedcba98');
  const capture = savedFile(t, 'gn.pcap', text2pcap([bytes], { args: ['-u', '2152,2152'] }));
  t.is(direction, 'uplink');
  t.deepEqual(tshark(capture, ['gtp.message', 'gtp.teid', 'udp.dstport']), [
    { 'gtp.message': '0xff', 'gtp.teid': '0xfedcba98', 'udp.dstport': '2152,49170' },
  ]);
});

test('hex goes either way', (t) => {
  const packet = (direction, hex) => ({ direction, bytes: Buffer.from(hex, 'hex') });
  t.deepEqual(parsePacket('hex 0x4500 AB:cd'), packet('downlink', '4500abcd'));
  t.deepEqual(parsePacket('hex 45 00 teid 2'), packet('uplink', '30ff0002000000024500'));
  t.deepEqual(parsePacket('gtp hex 3201 0004'), packet('uplink', '32010004'));
});

const REFUSED = {
  '': /expected "PROTOCOL SOURCE > DESTINATION"/,
  hex: /octets should follow/,
  'hex 450': /"450" is not pairs of hexadecimal digits/,
  'udp 192.0.2.1 > 10.45.0.2:9': /has no port/,
  'udp 2001:db8::1:9 > 2001:db8::2:9': /write \[ADDRESS\]:PORT/,
  'icmp 192.0.2.1:9 > 10.45.0.2': /this protocol has no ports/,
  [`${UDP} fragment 1 offset 8`]: /a later fragment has no ports/,
  [`${UDP} offset 8`]: /need "fragment IDENTIFICATION"/,
  [`${UDP} fragment 65536`]: /an IPv4 identification must be/,
  [`${UDP} spi 1`]: /has no SPI/,
  [`${UDP} type 1`]: /has no ICMP type/,
  [`${UDP} length 27`]: /counts the IP header, must be a whole number from 28/,
  [`${UDP} truncate 29`]: /from 0 to 28/,
  [`${UDP} teid`]: /the value of "teid" should follow/,
  [`${UDP} teid 1 teid 2`]: /given twice/,
  [`${UDP} ttl 1`]: /"ttl" is not one of teid, length/,
  [`${UDP} headers mobility`]: /"mobility" is not one of hop-by-hop/,
};

for (const [line, message] of Object.entries(REFUSED)) {
  test(`refuses "${line}"`, (t) => {
    t.throws(() => parsePacket(line), { name: 'InputError', message });
  });
}
