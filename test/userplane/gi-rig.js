// A GGSN with eight UEs, for code that runs in a network namespace. Gi is one of:
//
//   SGSN socket ── GTP-U on lo ── GGSN ── TUN gi0 ── kernel ── far end's sockets on lo
//                                 GGSN ── veth gi0 ── a router, with the far end's sockets on its lo

import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { parseAddress } from '../../dist/net/address.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { startHost } from '../support/host.js';
import { ip } from '../support/namespace.js';
import { openSocket, until } from '../support/sockets.js';
import { FAR_END, gPdu, packetCounts, packetsJudged, udpPacket } from '../support/traffic.js';

export const UES = [2, 3, 4, 5, 6, 7, 8, 9];
export const [OPEN, CLOSED, UNMATCHED] = [5000, 5002, 5004];
export const addressOf = (ue, family) => (family === 4 ? `10.45.0.${ue}` : `2001:db8:0:${ue}::1`);

export const POOLS = ['10.45.0.0/16', '2001:db8::/48'];
const LINK = [
  { ggsn: '192.0.2.1', router: '192.0.2.2', length: 24 },
  { ggsn: 'fd01::1', router: 'fd01::2', length: 64 },
];

/** The far end, behind a router that sends both pools to the GGSN. */
export async function startRouter() {
  const host = await startHost('gi0');
  await host.ip('link set lo up');
  for (const [index, { ggsn, router, length }] of LINK.entries()) {
    ip(`address add ${ggsn}/${length} dev gi0`);
    await host.ip(`address add ${router}/${length} dev gi0`);
    await host.ip(`route add ${POOLS[index]} via ${ggsn}`);
    ip(`route add default via ${router}`);
  }
  return host;
}

export async function setUp({ port = 'tun', gnFamily = 4, workers = 1, classifier, dscp }) {
  const host = port === 'raw' ? await startRouter() : { ip, openSocket };
  for (const address of Object.values(FAR_END)) await host.ip(`address add ${address} dev lo`);
  for (const address of ['fd00::1', 'fd00::2']) ip(`address add ${address} dev lo`);
  const [gn, peer] = gnFamily === 4 ? ['127.0.0.1', '127.0.0.2'] : ['fd00::1', 'fd00::2'];
  const logged = [];
  const keep = (fields) => logged.push(fields);
  const { engine, stop } = await startGgsn({
    gn: parseAddress(gn),
    apns: [{ name: '*', gi: { [port]: 'gi0' }, pools: POOLS.map((pool) => parsePrefix(pool)) }],
    workers,
    engine: classifier,
    log: { debug: keep, info: keep, warn: keep, error: keep },
    onFailure: console.error,
  });
  const gates = ['out', 'in'].flatMap((direction) => [
    { filter: `permit ${direction} udp from any to any ${OPEN}`, status: 'open' },
    { filter: `permit ${direction} udp from any to any ${CLOSED}`, status: 'closed' },
  ]);
  for (const ue of UES) {
    const context = { name: `ue${ue}`, teid: ue, peer: { address: peer, teid: 100 + ue }, gates, dscp };
    engine.addUe([addressOf(ue, 4), addressOf(ue, 6)], [context]);
  }
  const sgsn = await openSocket(peer, 2152);
  const farEnd = { 4: await host.openSocket(FAR_END[4], OPEN), 6: await host.openSocket(FAR_END[6], OPEN) };
  const sent = { downlink: 0, uplink: 0 };
  const judged = () => packetsJudged(engine.counters().downlink) + packetsJudged(engine.counters().uplink);
  const forwarded = () =>
    engine.counters().downlink.forwarded.packets + engine.counters().uplink.forwarded.packets;
  const uplinkReceived = () => [...farEnd[4].received, ...farEnd[6].received];
  return {
    engine,
    host,
    sent,
    arrived: () => ({ downlink: sgsn.received.length, uplink: uplinkReceived().length }),
    backlog: () =>
      sent.downlink +
      sent.uplink -
      sgsn.received.length -
      farEnd[4].received.length -
      farEnd[6].received.length -
      (judged() - forwarded()),
    down(ue, family, port, payload) {
      sent.downlink++;
      return farEnd[family].send(payload, port, addressOf(ue, family));
    },
    up(teid, family, port, payload, source = addressOf(teid, family)) {
      sent.uplink++;
      return sgsn.send(gPdu(teid, udpPacket(source, 4000, FAR_END[family], port, payload)), 2152, gn);
    },
    async finish() {
      await until(() => judged() >= sent.downlink + sent.uplink && this.backlog() <= 0);
      await stop();
      const { downlink, uplink } = engine.counters();
      return {
        counts: { downlink: packetCounts(downlink), uplink: packetCounts(uplink) },
        sent,
        gPdus: sgsn.received,
        uplink: uplinkReceived(),
        methods: logged.flatMap(({ ports }) => ports?.[1] ?? []),
        routes: ip('-4 route') + ip('-6 route'),
      };
    },
  };
}
