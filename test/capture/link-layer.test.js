import test from 'ava';
import { findIpPacket } from '../../dist/capture/link-layer.js';
import { parsePacket } from '../../dist/engine/packet-line.js';
import { testNeeding } from '../support/needs.js';
import { octets } from '../support/octets.js';
import { runWiresharkTool, text2pcap, tshark } from '../support/tshark.js';
import { readAll, saved } from './handmade.js';

const IPV4 = parsePacket('udp 192.0.2.1:1 > 192.0.2.2:4000').bytes;
const IPV6 = parsePacket('udp [2001:db8::1]:1 > [2001:db8::2]:4000').bytes;
const MACS = '020000000001 020000000002';

const LINKS = [
  [1, `${MACS} 0800`, IPV4],
  [1, `${MACS} 8100 0064 86dd`, IPV6],
  [1, `${MACS} 88a8 0001 8100 0064 0800`, IPV4],
  [1, `${MACS} 9100 0001 8100 0064 0800`, IPV4],
  [113, '0000 0001 0006 0200000000010000 0800', IPV4],
  [113, '0000 0001 0006 0200000000010000 8100 0064 86dd', IPV6],
  [276, '86dd 0000 00000002 0001 00 06 0200000000010000', IPV6],
  [276, '8100 0000 00000002 0001 00 06 0200000000010000 0064 0800', IPV4],
  [0, '02000000', IPV4],
  [0, '1e000000', IPV6],
  [0, '0000001c', IPV6],
  [108, '00000018', IPV6],
  [101, '', IPV6],
  [228, '', IPV4],
  [229, '', IPV6],
];

testNeeding(
  'tshark',
  'text2pcap',
  'mergecap',
)('finds the packet that tshark finds on every link', async (t) => {
  const sources = LINKS.map(([linkType, header, packet]) =>
    saved(t, text2pcap([Buffer.concat([octets(header), packet])], { linkType })),
  );
  const path = saved(t, runWiresharkTool('mergecap', ['-a', '-w', '-', ...sources]));
  t.deepEqual(
    tshark(path, ['udp.dstport']),
    LINKS.map(() => ({ 'udp.dstport': '4000' })),
  );
  const { frames } = await readAll(path);
  t.deepEqual(
    frames.map((frame) => frame.bytes.subarray(findIpPacket(frame))),
    LINKS.map(([, , packet]) => packet),
  );
});

test('says why a frame shows no packet', (t) => {
  const find = (type, header, wireLength = octets(header).length) =>
    findIpPacket({ link: { type }, bytes: octets(header), wireLength });
  t.is(find(1, `${MACS} 0806`), 'not-ip');
  t.is(find(1, `${MACS} 8100 00`), 'not-ip');
  t.is(find(1, `${MACS} 8100 00`, 60), 'truncated');
  t.is(find(0, '10000000'), 'not-ip');
  t.is(find(0, '0200', 60), 'truncated');
  t.is(find(105, MACS), 'unknown-link-type');
});
