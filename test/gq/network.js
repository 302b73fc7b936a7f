// What carries a call, in this process:
//
//   a PDF ── Go ──────────┐
//   a UE ── SGSN at .2 ── GGSN at .1 ── IP in UDP ── the far end at .3

import { SILENT } from '../../dist/base/log.js';
import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { startSgsn } from '../../dist/lab/index.js';
import { parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { openSocket, until } from '../support/sockets.js';
import { FAR_END, followPacket, udpPacket } from '../support/traffic.js';

export const UE = '10.45.0.2';
export const UE_PORT = 50330;
export const FAR_PORT = 49170;

const RATE = { uplink: 40_000, downlink: 40_000 };
export const VOICE = { trafficClass: 'conversational', maximumRate: RATE, guaranteedRate: RATE };

const GI_PORT = 5000;

/** All that lies below a PDF which serves Go at `pdf`: its `fqdn`, `host` and `port`. */
export async function startAccess(pdf) {
  const host = reserveLoopbackSubnet();
  const farEnd = await openSocket(host(3), GI_PORT);
  const gi = { listen: parseEndpoint(host(1), GI_PORT), peer: parseEndpoint(host(3), GI_PORT) };
  const ggsn = await startGgsn({
    gn: parseAddress(host(1)),
    apns: [{ name: 'internet', pools: [parsePrefix('10.45.0.0/24')], gi }],
    go: { pdfs: [pdf] },
    log: SILENT,
    onFailure(error) {
      throw error;
    },
  });
  const sgsn = await startSgsn({ address: host(2), ggsn: host(1) });
  const primary = await sgsn.addUe().activate();
  if (primary.ipv4 !== UE) throw new Error(`the UE got ${primary.ipv4}`);

  const found = (place, packets, sent) =>
    packets.some((packet) => sent.subarray(20).equals(packet.subarray(20))) ? place : undefined;

  function down(context, offset = 0) {
    const packet = udpPacket(FAR_END[4], FAR_PORT + offset, UE, UE_PORT + offset, 'down');
    return followPacket(
      ggsn.engine,
      'downlink',
      () => farEnd.send(packet, GI_PORT, host(1)),
      () => found('on-primary', primary.drain(), packet) ?? found('passed', context.drain(), packet),
    );
  }

  function up(context, offset) {
    const packet = udpPacket(UE, UE_PORT + offset, FAR_END[4], FAR_PORT + offset, 'up');
    return followPacket(
      ggsn.engine,
      'uplink',
      () => context.send(packet),
      () => found('passed', farEnd.received.splice(0), packet),
    );
  }

  return {
    address: host(1),
    primary,
    /** Tries again while the GGSN has yet to reach the PDF, which is code 5. */
    async activate(token, flows) {
      let context;
      await until(async () => {
        context = await primary
          .activateSecondary({ qos: VOICE, bindings: [{ token, flows }] })
          .catch((error) => (error.policyCode === 5 ? undefined : Promise.reject(error)));
        return context;
      });
      return context;
    },
    down,
    /** Sends a packet of the call each way. `offset` 1 is its RTCP. Says where each came out, or why not. */
    talk: async (context, offset = 0) => ({
      downlink: await down(context, offset),
      uplink: await up(context, offset),
    }),
    async stop() {
      await ggsn.stop();
      sgsn.close();
      farEnd.close();
    },
  };
}
