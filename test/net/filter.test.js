import test from 'ava';
import { formatFilter } from '../../dist/net/filter.js';
import { parseFilter } from '../../dist/net/filter-parser.js';

test('out is downlink, in is uplink, and from is the source', (t) => {
  t.like(parseFilter('permit out 17 from any 49170-49171 to assigned'), {
    direction: 'downlink',
    protocol: 17,
    source: { address: 'any', ports: [{ low: 49170, high: 49171 }] },
    destination: { address: 'assigned', ports: undefined },
  });
  t.like(parseFilter('permit in ip from any to any'), { direction: 'uplink', protocol: undefined });
});

const CANONICAL = {
  '  PERMIT  Out\tUDP from ANY to 10.45.0.2/32 ': 'permit out 17 from any to 10.45.0.2',
  'permit in any from 2001:DB8:0::1/32 to any': 'permit in ip from 2001:db8::/32 to any',
  'permit in tcp from any to any 443, 80 ,81 - 90,85': 'permit in 6 from any to any 80-90,443',
  'permit in tcp from any 0-65535 to any 0-9,10-65535': 'permit in 6 from any to any',
  'permit in 0 from any to any': 'permit in 0 from any to any',
  'permit out esp from any to any flow-label 1 tos 0xbb/0xfc spi 4294967295':
    'permit out 50 from any to any spi 0xffffffff tos 0xb8/0xfc flow-label 0x1',
};

for (const [text, canonical] of Object.entries(CANONICAL)) {
  test(`has the canonical form ${canonical}`, (t) => {
    t.is(formatFilter(parseFilter(text)), canonical);
    t.is(formatFilter(parseFilter(canonical)), canonical);
  });
}

const REFUSED = {
  '': /it ends where "permit" should follow/,
  'deny out ip from any to any': /use "permit" on a closed gate/,
  'permit down ip from any to any': /"in" \(uplink\) or "out" \(downlink\)/,
  'permit out 256 from any to any': /a protocol must be a whole number from 0 to 255/,
  'permit out rtp from any to any': /"rtp" is not a protocol/,
  'permit out ip from any': /it ends where "to" should follow/,
  'permit out ip from !10.45.0.2 to any': /"!" is not allowed/,
  'permit out ip from 192.0.2.1 to 2001:db8::1': /one address is IPv4 and the other IPv6/,
  'permit out udp from any to any 65536': /a port must be a whole number/,
  'permit out udp from any to any 9-8': /runs backwards/,
  'permit out udp from any to any 80,': /it ends where a port should follow/,
  'permit out udp from any to any 80 443': /"443" is not an option/,
  'permit out tcp from any to any established': /"established" is not an option/,
  'permit out esp from any to any spi 1 spi 2': /"spi" is given twice/,
  'permit out ip from any to any flow-label 0x100000': /a flow label must be/,
};

for (const [text, message] of Object.entries(REFUSED)) {
  test(`refuses "${text}"`, (t) => {
    t.throws(() => parseFilter(text), { name: 'InputError', message });
  });
}
