// A GGSN with eight UEs, for code that runs in a network namespace. Gi is one of:
//
//   SGSN socket ── GTP-U on lo ── GGSN ── TUN gi0 ── kernel ── far end's sockets on lo
//                                 GGSN ── veth gi0 ── a router, with the far end's sockets on its lo
//
// With `gnXdp`, the SGSN is behind that veth instead, which may be Gi's.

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
export async function startRouter(queues) {
  const host = await startHost('gi0', queues);
  await host.ip('link set lo up');
  for (const [index, { ggsn, router, length }] of LINK.entries()) {
    ip(`address add ${ggsn}/${length} dev gi0`);
    await host.ip(`address add ${router}/${length} dev gi0`);
    await host.ip(`route add ${POOLS[index]} via ${ggsn}`);
    ip(`route add default via ${router}`);
  }
  return host;
}

export const GN = { 4: ['203.0.113.1', '203.0.113.2'], 6: ['fd00::1', 'fd00::2'] };

/** Puts the SGSN's end of Gn on a host behind `link`. The MTU takes a G-PDU with 1,500 octets in it. */
export async function connectSgsn(host, link) {
  for (const [side, run] of [ip, host.ip].entries()) {
    await run(`link set ${link} mtu 1600`);
    await run(`address add ${GN[4][side]}/24 dev ${link}`);
    await run(`address add ${GN[6][side]}/64 dev ${link}`);
  }
  return host;
}

export async function setUp({ port = 'tun', gnXdp, queues, gnFamily = 4, workers = 1, classifier, dscp }) {
  const here = { pid: process.pid, ip, openSocket };
  const host = port === 'tun' ? here : await startRouter(queues);
  const sgsnHost = gnXdp
    ? await connectSgsn(gnXdp === 'gi0' ? host : await startHost(gnXdp, queues), gnXdp)
    : here;
  for (const address of Object.values(FAR_END)) await host.ip(`address add ${address} dev lo`);
  if (!gnXdp) for (const address of GN[6]) ip(`address add ${address} dev lo`);
  const [gn, peer] = gnFamily === 4 && !gnXdp ? ['127.0.0.1', '127.0.0.2'] : GN[gnFamily];
  const logged = [];
  const keep = (fields) => logged.push(fields);
  const { engine, userPlane, kernelDrops, stop } = await startGgsn({
    gn: parseAddress(gn),
    gnXdp,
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
  const sgsn = await sgsnHost.openSocket(peer, 2152);
  const farEnd = { 4: await host.openSocket(FAR_END[4], OPEN), 6: await host.openSocket(FAR_END[6], OPEN) };
  const sent = { downlink: 0, uplink: 0 };
  const judged = () => packetsJudged(engine.counters().downlink) + packetsJudged(engine.counters().uplink);
  const forwarded = () =>
    engine.counters().downlink.forwarded.packets + engine.counters().uplink.forwarded.packets;
  const uplinkReceived = () => [...farEnd[4].received, ...farEnd[6].received];
  return {
    engine,
    userPlane,
    kernelDrops,
    host,
    sgsnHost,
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
