// Traffic of the UE in examples/policy.yaml, as a capture on Gi or Gn shows it.

import { parsePacket } from '../../dist/engine/packet-line.js';
import { buildIpPacket } from '../../dist/net/packet-builder.js';

export const VOICE_DOWN = 'udp 198.51.100.7:49170 > 10.45.0.2:50330';
export const VOICE_UP = 'udp 10.45.0.2:50330 > 198.51.100.7:49170';

export const GN_IPV4 = { source: '192.0.2.10', destination: '192.0.2.1', protocol: 17 };
export const GN_IPV6 = { source: '2001:db8:f::10', destination: '2001:db8:f::1', protocol: 17 };

/** The bytes of a packet line. Those of a line with a TEID are a GTP-U message. */
export const bytesOf = (line) => parsePacket(line).bytes;

export function onGn(line, outer = GN_IPV4) {
  return buildIpPacket({ sourcePort: 2152, destinationPort: 2152, ...outer, payload: bytesOf(line) });
}

/** The same in three fragments, of which the first two carry `size` octets. */
export function fragmentsOnGn(line, identification, outer = GN_IPV4, size = 64) {
  const datagram = onGn(line, outer).subarray(outer === GN_IPV4 ? 20 : 40);
  return [0, size, 2 * size].map((offset) => {
    const more = offset < 2 * size;
    const payload = datagram.subarray(offset, more ? offset + size : undefined);
    const fragment = { identification, offset, more };
    // The builder gives a first fragment a UDP header of its own, which the datagram's then replaces.
    const packet = buildIpPacket({ ...outer, fragment, payload: payload.subarray(offset === 0 ? 8 : 0) });
    packet.set(payload, packet.length - payload.length);
    return packet;
  });
}

/** A line of `--format jsonl` in brief, without its frame number. */
export const brief = ({ frame, ...verdict }) => Object.values(verdict).join(' ');
