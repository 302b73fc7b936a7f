// Answers to ARP and to neighbour solicitations, for a link on which no kernel gives them.

import { asBuffer } from '../../base/bytes.js';
import { addressBytes, isUnspecified, readAddress } from '../../net/address.js';
import { internetChecksum } from '../../net/checksum.js';
import { parseIpPacket } from '../../net/ip-packet.js';
import { buildIpPacket } from '../../net/packet-builder.js';
import { DISCOVERY_HOP_LIMIT, Discovery, ETHERNET_HEADER_LENGTH, Protocol } from '../../net/protocols.js';

const ETHER_TYPE_ARP = 0x0806;

/** The fields before the addresses, for IPv4 over Ethernet (RFC 826). */
const ARP_REQUEST = Buffer.from('0001080006040001', 'hex');
const ARP_REPLY = Buffer.from('0001080006040002', 'hex');
const ARP_LENGTH = 28;

/** RFC 4861 §4.3, §4.4 and §4.6.1. */
const SOLICITATION_LENGTH = 24;
const ROUTER_SOLICITED_OVERRIDE = 0xe0000000;
const TARGET_LINK_ADDRESS_OPTION = Uint8Array.of(2, 1);

export function ethernetFrame(to: Uint8Array, from: Uint8Array, type: number, payload: Uint8Array): Buffer {
  return Buffer.concat([to, from, Uint8Array.of(type >> 8, type), payload]);
}

/**
 * The frame that gives `own` as the MAC address of whatever was asked for. A peer that only checks whether its
 * own address is in use gets none.
 */
export function answerNeighbour(request: Uint8Array, own: Uint8Array): Buffer | undefined {
  const frame = asBuffer(request);
  const type = frame.readUInt16BE(12);
  const payload = frame.subarray(ETHERNET_HEADER_LENGTH);
  const answer = type === ETHER_TYPE_ARP ? answerArp(payload, own) : answerSolicitation(payload, own);
  return answer && ethernetFrame(frame.subarray(6, 12), own, type, answer);
}

function answerArp(request: Buffer, own: Uint8Array): Buffer | undefined {
  if (request.length < ARP_LENGTH || !ARP_REQUEST.equals(request.subarray(0, 8))) return undefined;
  const [senderMac, sender, target] = [
    request.subarray(8, 14),
    request.subarray(14, 18),
    request.subarray(24, 28),
  ];
  // A probe and an announcement (RFC 5227 §2.1.1 and §2.3).
  if (sender.readUInt32BE() === 0 || sender.equals(target)) return undefined;
  return Buffer.concat([ARP_REPLY, own, target, senderMac, sender]);
}

/** With the checks of RFC 4861 §7.1.1. */
function answerSolicitation(bytes: Buffer, own: Uint8Array): Buffer | undefined {
  const packet = parseIpPacket(bytes);
  if ('malformed' in packet || packet.source.family !== 6 || isUnspecified(packet.source)) return undefined;
  const message = bytes.subarray(packet.payloadOffset, packet.length);
  if (packet.icmpType !== Discovery.neighbourSolicitation || bytes[7] !== DISCOVERY_HOP_LIMIT)
    return undefined;
  if (message.length < SOLICITATION_LENGTH || message[1] !== 0 || message[8] === 0xff) return undefined;
  const pseudoHeader = (internetChecksum(bytes, 8, 40) ^ 0xffff) + Protocol.icmpv6 + message.length;
  if (internetChecksum(message, 0, message.length, pseudoHeader) !== 0) return undefined;
  const target = readAddress(6, message, 8);
  return buildIpPacket({
    source: target,
    destination: packet.source,
    protocol: Protocol.icmpv6,
    hopLimit: DISCOVERY_HOP_LIMIT,
    icmpType: Discovery.neighbourAdvertisement,
    icmpRest: ROUTER_SOLICITED_OVERRIDE,
    payload: Buffer.concat([addressBytes(target), TARGET_LINK_ADDRESS_OPTION, own]),
  });
}
