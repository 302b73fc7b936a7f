// What carries a call, in this process:
//
//   a PDF ── Go ──────────┐
//   a UE ── SGSN at .2 ── GGSN at .1 ── IP in UDP ── the far end at .3
import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { startSgsn } from '../../dist/lab/index.js';
import { parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { loopbackCorner, openSocket, until } from '../support/sockets.js';
import { packetCounts, udpPacket } from '../support/traffic.js';

export const UE = '10.45.0.2';
export const FAR_END = '198.51.100.7';
export const UE_PORT = 50330;
export const FAR_PORT = 49170;

export const QUIET = { debug() {}, info() {}, warn() {}, error() {} };

const RATE = { uplink: 40_000, downlink: 40_000 };
export const VOICE = { trafficClass: 'conversational', maximumRate: RATE, guaranteedRate: RATE };

const GI_PORT = 5000;

/** All that lies below a PDF which serves Go at `pdf`: its `fqdn`, `host` and `port`. */
export async function startAccess(pdf) {
  const host = loopbackCorner();
  const farEnd = await openSocket(host(3), GI_PORT);
  const gi = { listen: parseEndpoint(host(1), GI_PORT), peer: parseEndpoint(host(3), GI_PORT) };
  const ggsn = await startGgsn({
    gn: parseAddress(host(1)),
    apns: [{ name: 'internet', pools: [parsePrefix('10.45.0.0/24')], gi }],
    go: { pdfs: [pdf] },
    log: QUIET,
    onFailure(error) {
      throw error;
    },
  });
  const sgsn = await startSgsn({ address: host(2), ggsn: host(1) });
  const primary = await sgsn.addUe().activate();
  if (primary.ipv4 !== UE) throw new Error(`the UE got ${primary.ipv4}`);

  /** Gives the reason for a drop, or else what `arrival` finds. */
  async function fateOf(direction, send, arrival) {
    const counts = () => packetCounts(ggsn.engine.counters()[direction]);
    const before = counts();
    const outcome = () => Object.entries(counts()).find(([name, count]) => count !== before[name])?.[0];
    await send();
    await until(outcome);
    let fate = outcome();
    if (fate === 'forwarded') await until(() => (fate = arrival()));
    return fate;
  }

  const isIn = (packets, sent) => packets.some((packet) => sent.subarray(20).equals(packet.subarray(20)));

  function down(context, offset = 0) {
    const packet = udpPacket(FAR_END, FAR_PORT + offset, UE, UE_PORT + offset, 'down');
    return fateOf(
      'downlink',
      () => farEnd.send(packet, GI_PORT, host(1)),
      () => (isIn(primary.drain(), packet) && 'on-primary') || (isIn(context.drain(), packet) && 'passed'),
    );
  }

  function up(context, offset) {
    const packet = udpPacket(UE, UE_PORT + offset, FAR_END, FAR_PORT + offset, 'up');
    return fateOf(
      'uplink',
      () => context.send(packet),
      () => isIn(farEnd.received.splice(0), packet) && 'passed',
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

export const bothWays = (fate) => ({ downlink: fate, uplink: fate });
