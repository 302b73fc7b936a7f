// Turns a workload for the classifier into one for a worker's whole turn.

import { MAX_RATE } from '../../engine/model/settings.js';
import { type Address, type Family, parseAddress } from '../../net/address.js';
import { buildUdpPacket } from '../../net/packet-builder.js';
import { ETHER_TYPES, ETHERNET_HEADER_LENGTH, IP_HEADER_LENGTHS } from '../../net/protocols.js';
import { EXPEDITED_FORWARDING } from '../../net/qos.js';
import type { Policy } from '../../policy/policy.js';
import { GTP_U_PORT } from '../../protocols/gtp/header.js';
import type { GnEndpoint } from '../../userplane/pipeline/pipeline.js';
import { type Trace, traceOf } from './trace.js';

/** From the ranges for documentation (RFC 5737, RFC 3849). */
const GN = {
  4: { ggsn: '192.0.2.1', sgsn: '192.0.2.10' },
  6: { ggsn: '2001:db8:ffff::1', sgsn: '2001:db8:ffff::10' },
} as const;

/** Each is the destination and then the source. */
export const OUTGOING_MAC_ADDRESSES = Buffer.from('020000000002020000000001', 'hex');
const INCOMING_MAC_ADDRESSES = Buffer.from('020000000001020000000002', 'hex');

/** Without the frame check sequence, which a NIC strips. */
const SHORTEST_FRAME = 60;
export const FRAME_CHECK_SEQUENCE = 4;

export function ggsnAddress(family: Family): Address {
  return parseAddress(GN[family].ggsn);
}

/** Gives every context a peer, a DSCP and the highest rate, so that each forwarded packet gets all the work. */
export function withForwarding(policy: Policy, gnFamily: Family): Policy {
  const rate = { downlink: MAX_RATE, uplink: MAX_RATE };
  const ues = policy.ues.map((ue) => ({
    ...ue,
    contexts: ue.contexts.map((context) => ({
      ...context,
      peer: { address: GN[gnFamily].sgsn, teid: context.peer?.teid ?? context.teid },
      dscp: context.dscp ?? EXPEDITED_FORWARDING,
      rate,
      authorisedRate: undefined,
    })),
  }));
  return { ...policy, ues };
}

/** Each packet in the Ethernet frame in which it would arrive. */
export function framesOf({ direction, data, offsets, lengths }: Trace, gn: GnEndpoint): Trace {
  const { family } = gn.address;
  const from = { address: parseAddress(GN[family].sgsn), port: GTP_U_PORT };
  const to = { address: gn.address, port: GTP_U_PORT };
  const frames = Array.from(offsets, (offset, index) => {
    const packet = data.subarray(offset, offset + lengths[index]);
    if (direction === 'downlink') return frameOf(packet);
    const outer = buildUdpPacket(from, to, packet);
    // The SGSN sends a UDP checksum where we would.
    if (family === 4 || gn.allowsZeroChecksum) outer.writeUInt16BE(0, IP_HEADER_LENGTHS[family] + 6);
    return frameOf(outer);
  });
  return traceOf(direction, frames);
}

function frameOf(packet: Uint8Array): Uint8Array {
  const frame = Buffer.allocUnsafe(Math.max(ETHERNET_HEADER_LENGTH + packet.length, SHORTEST_FRAME)).fill(0);
  frame.set(INCOMING_MAC_ADDRESSES);
  frame.writeUInt16BE(ETHER_TYPES[packet[0] >> 4 === 4 ? 4 : 6], INCOMING_MAC_ADDRESSES.length);
  frame.set(packet, ETHERNET_HEADER_LENGTH);
  return frame;
}
