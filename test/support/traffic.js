import { buildIpPacket } from '../../dist/net/packet-builder.js';
import { until } from './sockets.js';

export const FAR_END = { 4: '198.51.100.7', 6: '2001:db8:ffff::7' };

export const farEndOf = (ue) => FAR_END[ue.includes(':') ? 6 : 4];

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

/**
 * Sends one packet through an engine. Returns the result of `arrival` once it arrives, or its drop reason.
 */
export async function followPacket(engine, direction, send, arrival) {
  const counts = () => packetCounts(engine.counters()[direction]);
  const before = counts();
  const outcome = () => Object.entries(counts()).find(([name, count]) => count !== before[name])?.[0];
  await send();
  await until(outcome);
  let place = arrival();
  if (outcome() === 'forwarded') {
    await until(() => {
      place ??= arrival();
      return place !== undefined;
    });
  }
  return place ?? outcome();
}
