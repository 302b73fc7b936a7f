// The host behind Gi. It probes a GGSN's gates, and judges them only by the packets that come out.

import { once } from 'node:events';
import { parseAddress } from '../../dist/net/address.js';
import { bindUdp } from '../../dist/net/transport/udp.js';
import { FAR_END, gPdu, udpPacket } from '../support/traffic.js';

export const GI_PORT = 5000;
export const GTP_U_PORT = 2152;

/** Few enough for the buffer of any socket. */
const BURST = 96;
const TIMEOUT = 20_000;

/**
 * `markerContexts` gives a context without gates at each SGSN, for the packets that mark the end of a burst.
 */
export async function startFarEnd({ gn, address, markerContexts }) {
  const socket = await bindUdp({ address: parseAddress(address), port: GI_PORT });
  /** Where each packet has come out, by its serial number. */
  const arrivals = new Map();
  let serial = 0;
  let markers = [];

  function noteArrival(bytes, place) {
    const number = Number(Buffer.from(bytes).toString('latin1').split('probe ')[1]);
    arrivals.set(number, place);
    if (markers.includes(number) && markers.every((each) => arrivals.has(each))) socket.emit('markers');
  }

  function send({ ue, context, port }) {
    const payload = `probe ${++serial}`;
    // Uplink goes past the SGSN, which may have lost the context.
    if (context)
      socket.send(gPdu(context.teids.uplink, udpPacket(ue, 9, FAR_END[4], port, payload)), GTP_U_PORT, gn);
    else socket.send(udpPacket(FAR_END[4], 9, ue, port, payload), GI_PORT, gn);
    return serial;
  }

  /** One worker keeps the order, so whatever passes has come out before the markers do. */
  async function sendBurst(probes) {
    const contexts = await markerContexts();
    const serials = probes.map(send);
    markers = contexts.flatMap((each) =>
      [undefined, each].map((context) => send({ ue: each.ipv4, context, port: 9 })),
    );
    await once(socket, 'markers', { signal: AbortSignal.timeout(TIMEOUT) }).catch(() => {
      throw new Error('the GGSN forwards nothing for a subscriber who has no call');
    });
    return serials.map((number) => arrivals.get(number) ?? false);
  }

  socket.on('message', (packet) => noteArrival(packet, true));
  return {
    /** For each G-PDU that reaches an SGSN, with what `probe` is to give for it. */
    noteDownlink: noteArrival,
    /**
     * Sends a packet to each `{ ue, port }`, or up its `context` to that port of the far end. Gives for each
     * `false` if it was dropped, `true` if it came out on Gi, or else what `noteDownlink` was told.
     */
    async probe(probes) {
      const fates = [];
      do fates.push(...(await sendBurst(probes.slice(fates.length, fates.length + BURST))));
      while (fates.length < probes.length);
      arrivals.clear();
      return fates;
    },
    close: () => socket.close(),
  };
}
