import { buildIpPacket } from '../../dist/net/packet-builder.js';

export function udpPacket(source, sourcePort, destination, destinationPort, payload, more = {}) {
  return buildIpPacket({
    source,
    destination,
    protocol: 17,
    sourcePort,
    destinationPort,
    payload: Buffer.from(payload),
    ...more,
  });
}

/** A G-PDU laid out from TS 29.060 §6. `optional` is what follows the TEID when a flag is set. */
export function gPdu(teid, packet, flags = 0x30, optional = []) {
  const datagram = Buffer.concat([Buffer.of(flags, 255, 0, 0, 0, 0, 0, 0, ...optional), packet]);
  datagram.writeUInt16BE(datagram.length - 8, 2);
  datagram.writeUInt32BE(teid, 4);
  return datagram;
}

/** One direction's totals as `{ forwarded, reason: packets }`, without the zeros. */
export function packetCounts({ forwarded, dropped, skipped }) {
  const counts = Object.entries({ forwarded, ...dropped, ...skipped }).map(([name, { packets }]) => [
    name,
    packets,
  ]);
  return Object.fromEntries(counts.filter(([, packets]) => packets > 0));
}

export function packetsJudged(totals) {
  return Object.values(packetCounts(totals)).reduce((sum, packets) => sum + packets, 0);
}
