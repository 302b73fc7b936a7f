// The SGSN and the far end on either side of a GGSN. They judge it only by the packets that come out.

import { startSgsn } from '../../dist/lab/index.js';
import { openSocket, until } from '../support/sockets.js';
import { FAR_END, gPdu, udpPacket } from '../support/traffic.js';

export const GI_PORT = 5000;

/** UEs have static addresses here, so that a call keeps its filters when its UE attaches again. */
export const UE_PREFIX = '10.46.0.0/24';

const GTP_U_PORT = 2152;
const G_PDU = 255;

/** Few enough for the buffer of any socket. */
const BURST = 48;

export async function startAccess({ gn, sgsn: address, farEnd: farAddress }) {
  const farEnd = await openSocket(farAddress, GI_PORT);
  /** By the payload of each packet that has come out: the TEID of a downlink one, or `true`. */
  const arrivals = new Map();
  const payloadOf = (bytes) => Buffer.from(bytes).toString('latin1').split('probe ')[1];
  const tap = ({ source, bytes }) => {
    if (source.address === gn && bytes[1] === G_PDU)
      arrivals.set(payloadOf(bytes), Buffer.from(bytes).readUInt32BE(4));
  };
  let restartCounter = 0;
  let serial = 0;
  let witness;

  async function send({ ue, context, port }) {
    const payload = String(++serial);
    if (context) {
      const packet = udpPacket(ue, 9, FAR_END[4], port, `probe ${payload}`);
      // Past the SGSN, which may have lost the context.
      await farEnd.send(gPdu(context.teids.uplink, packet), GTP_U_PORT, gn);
    } else await farEnd.send(udpPacket(FAR_END[4], 9, ue, port, `probe ${payload}`), GI_PORT, gn);
    return payload;
  }

  /** One worker keeps the order, so whatever passes has come out before the witness's packets do. */
  async function sendBurst(probes) {
    if (witness === undefined || witness.ending) witness = await access.attach(250);
    const last = [undefined, witness].map((context) => ({ ue: witness.ipv4, context, port: 9 }));
    const payloads = await Promise.all(probes.map(send));
    const ends = await Promise.all(last.map(send));
    await until(() => {
      for (const packet of farEnd.received.splice(0)) arrivals.set(payloadOf(packet), true);
      return ends.every((payload) => arrivals.has(payload));
    });
    return payloads.map((payload) => arrivals.get(payload) ?? false);
  }

  const access = {
    sgsn: await startSgsn({ address, ggsn: gn, tap }),
    /** Gives the primary context of the UE with that number. */
    attach: (number) => access.sgsn.addUe().activate({ ipv4: `10.46.0.${number}` }),
    /**
     * Sends a packet to each `{ ue, port }`, or up its `context` to that port of the far end. Gives for each
     * `false` if it was dropped, else the downlink TEID on which it came out, or `true` for the uplink.
     */
    async probe(probes) {
      const fates = [];
      do fates.push(...(await sendBurst(probes.slice(fates.length, fates.length + BURST))));
      while (fates.length < probes.length);
      arrivals.clear();
      return fates;
    },
    /** Without a word to the GGSN. */
    async restartSgsn() {
      access.sgsn.close();
      await until(async () => {
        const options = { address, ggsn: gn, tap, restartCounter: (restartCounter + 1) % 256 };
        access.sgsn = await startSgsn(options).catch(() => undefined);
        return access.sgsn;
      });
      restartCounter++;
    },
    close() {
      access.sgsn.close();
      farEnd.close();
    },
  };
  return access;
}
