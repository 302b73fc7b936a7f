// The outer headers of Ethernet frames on Gn and Gi. native/classify/frames.h strips them in C++, and
// native/forward/headers.h writes them.
//
//   Gi   | Ethernet 14 |                                        the UE's IP packet |
//   Gn   | Ethernet 14 | IPv4 20 or IPv6 40 | UDP 8 | GTP-U 8 | the UE's IP packet |

import type { PacketBatch } from '../../engine/batch.js';
import { ActionFlags, ForwardingAction, Remote } from '../../engine/layout.js';
import type { Address, Family } from '../../net/address.js';
import { internetChecksum } from '../../net/checksum.js';
import {
  ETHER_TYPES,
  ETHERNET_HEADER_LENGTH,
  IP_HEADER_LENGTHS,
  Protocol,
  UDP_HEADER_LENGTH,
} from '../../net/protocols.js';
import { G_PDU, GTP_U_PORT, SHORT_HEADER_LENGTH, VERSION_1 } from '../../protocols/gtp/header.js';
import type { PortBatch } from '../port.js';
import type { GnEndpoint } from './pipeline.js';

const HOP_LIMIT = 64;

/** Of the source address in an IP header. The destination follows it. */
export const SOURCE_OFFSETS = { 4: 12, 6: 8 } as const;

/** The octets that a frame on Gn has before the UE's packet. */
export function tunnelHeaderLength(family: Family): number {
  return ETHERNET_HEADER_LENGTH + IP_HEADER_LENGTHS[family] + UDP_HEADER_LENGTH + SHORT_HEADER_LENGTH;
}

export function familyAt(data: Uint8Array, ip: number): Family {
  return data[ip] >> 4 === 4 ? 4 : 6;
}

/** Narrows a frame from Gi to its IP packet, with any padding. False if it holds none. */
export function stripEthernet({ data, view, offsets, lengths }: PacketBatch, index: number): boolean {
  const ip = offsets[index] + ETHERNET_HEADER_LENGTH;
  if (lengths[index] <= ETHERNET_HEADER_LENGTH) return false;
  if (view.getUint16(ip - 2) !== ETHER_TYPES[familyAt(data, ip)]) return false;
  offsets[index] = ip;
  lengths[index] -= ETHERNET_HEADER_LENGTH;
  return true;
}

/** Narrows a frame from Gn to its GTP-U message. False if the kernel would not give that to our UDP socket. */
export function stripTunnel(batch: PacketBatch, index: number, gn: GnEndpoint): boolean {
  const { data, view, offsets, lengths } = batch;
  const { family } = gn.address;
  const ip = offsets[index] + ETHERNET_HEADER_LENGTH;
  const available = lengths[index] - ETHERNET_HEADER_LENGTH;
  if (available < IP_HEADER_LENGTHS[family] || view.getUint16(ip - 2) !== ETHER_TYPES[family]) return false;
  if (data[ip] >> 4 !== family || !isAddressedTo(view, ip, gn.address)) return false;
  const header = family === 4 ? (data[ip] & 0x0f) * 4 : IP_HEADER_LENGTHS[6];
  const total = family === 4 ? view.getUint16(ip + 2) : header + view.getUint16(ip + 4);
  if (header < IP_HEADER_LENGTHS[family] || total < header + UDP_HEADER_LENGTH || total > available)
    return false;
  if (data[ip + (family === 4 ? 9 : 6)] !== Protocol.udp) return false;
  const isFragment = family === 4 && (view.getUint16(ip + 6) & 0x3fff) !== 0;
  if (isFragment || (family === 4 && internetChecksum(data, ip, ip + header) !== 0)) return false;

  const udp = ip + header;
  const length = view.getUint16(udp + 4);
  if (view.getUint16(udp + 2) !== GTP_U_PORT || length < UDP_HEADER_LENGTH || length > total - header)
    return false;
  const isIntact =
    view.getUint16(udp + 6) === 0
      ? family === 4 || gn.allowsZeroChecksum
      : udpChecksum(batch, family, ip, udp, length) === 0;
  if (!isIntact) return false;
  offsets[index] = udp + UDP_HEADER_LENGTH;
  lengths[index] = length - UDP_HEADER_LENGTH;
  return true;
}

/** Sets the `Remote` of a message that `stripTunnel` found in the frame at `frame`. */
export function noteSender(
  { view, offsets, remotes }: PortBatch,
  index: number,
  frame: number,
  gn: GnEndpoint,
): void {
  const { family, words } = gn.address;
  const remote = index * Remote.words;
  const source = frame + ETHERNET_HEADER_LENGTH + SOURCE_OFFSETS[family];
  for (let word = 0; word < words.length; word++)
    remotes[remote + Remote.address + word] = view.getInt32(source + word * 4);
  remotes[remote + Remote.family] = family;
  remotes[remote + Remote.port] = view.getUint16(offsets[index] - UDP_HEADER_LENGTH);
}

/** Writes an Ethernet header before the IP header at `ip`. */
export function writeEthernet({ data, view }: PacketBatch, ip: number, macAddresses: Uint8Array): void {
  data.set(macAddresses, ip - ETHERNET_HEADER_LENGTH);
  view.setUint16(ip - 2, ETHER_TYPES[familyAt(data, ip)]);
}

/** Writes a G-PDU's header before a packet (TS 29.281 §5.1). */
export function writeGPdu({ view, ipOffsets, ipLengths }: PacketBatch, index: number, teid: number): void {
  const header = ipOffsets[index] - SHORT_HEADER_LENGTH;
  view.setInt32(header, (VERSION_1 << 24) | (G_PDU << 16) | ipLengths[index]);
  view.setInt32(header + 4, teid);
}

/**
 * Writes the outer IP and UDP headers before a packet's G-PDU header, for the `ForwardingAction` at `action` in
 * `heap`. Routers may fragment the outer IPv4 packet, as they may the kernel's, so it needs an `identification`.
 */
export function writeUdpAndIp(
  batch: PacketBatch,
  index: number,
  heap: Int32Array,
  action: number,
  gn: GnEndpoint,
  identification: number,
): void {
  const { data, view } = batch;
  const { family, words } = gn.address;
  const udp = batch.ipOffsets[index] - SHORT_HEADER_LENGTH - UDP_HEADER_LENGTH;
  const ip = udp - IP_HEADER_LENGTHS[family];
  const length = UDP_HEADER_LENGTH + SHORT_HEADER_LENGTH + batch.ipLengths[index];
  const tos = Math.max(heap[action + ForwardingAction.flags] >> ActionFlags.dscpShift, 0) << 2;
  for (let word = 0; word < words.length; word++) {
    const source = ip + SOURCE_OFFSETS[family] + word * 4;
    view.setInt32(source, words[word]);
    view.setInt32(source + words.length * 4, heap[action + ForwardingAction.peerAddress + word]);
  }
  view.setInt32(udp, (GTP_U_PORT << 16) | GTP_U_PORT);
  view.setInt32(udp + 4, length << 16);
  if (family === 4) {
    view.setInt32(ip, 0x45000000 | (tos << 16) | (IP_HEADER_LENGTHS[4] + length));
    view.setInt32(ip + 4, identification << 16);
    view.setInt32(ip + 8, (HOP_LIMIT << 24) | (Protocol.udp << 16));
    view.setUint16(ip + 10, internetChecksum(data, ip, udp));
    return;
  }
  view.setInt32(ip, 0x60000000 | (tos << 20));
  view.setInt32(ip + 4, (length << 16) | (Protocol.udp << 8) | HOP_LIMIT);
  // Zero would mean that there is none (RFC 768).
  if (!gn.allowsZeroChecksum) view.setUint16(udp + 6, udpChecksum(batch, family, ip, udp, length) || 0xffff);
}

function isAddressedTo(view: DataView, ip: number, { family, words }: Address): boolean {
  const destination = ip + SOURCE_OFFSETS[family] + words.length * 4;
  for (let word = 0; word < words.length; word++)
    if (view.getInt32(destination + word * 4) !== words[word]) return false;
  return true;
}

function udpChecksum({ data }: PacketBatch, family: Family, ip: number, udp: number, length: number): number {
  const addresses =
    internetChecksum(data, ip + SOURCE_OFFSETS[family], ip + IP_HEADER_LENGTHS[family]) ^ 0xffff;
  return internetChecksum(data, udp, udp + length, addresses + Protocol.udp + length);
}
