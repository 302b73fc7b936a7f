// Each export runs in a network namespace of its own:
//
//   SGSN socket ── GTP-U on lo ── GGSN ── TUN gi0 ── kernel ── far end's sockets on lo
//   127.0.0.2 or fd00::2          .1 or ::1                    198.51.100.7 and 2001:db8:ffff::7
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { parseAddress } from '../../dist/net/address.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { ip } from '../support/namespace.js';
import { startProgram } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { gPdu, packetCounts, packetsJudged, udpPacket } from '../support/traffic.js';

const FAR_END = { 4: '198.51.100.7', 6: '2001:db8:ffff::7' };
const UES = [2, 3, 4, 5, 6, 7, 8, 9];
const [OPEN, CLOSED, UNMATCHED] = [5000, 5002, 5004];
const addressOf = (ue, family) => (family === 4 ? `10.45.0.${ue}` : `2001:db8:0:${ue}::1`);

async function setUp({ gnFamily = 4, workers = 1, classifier, dscp }) {
  for (const address of [...Object.values(FAR_END), 'fd00::1', 'fd00::2'])
    ip(`address add ${address} dev lo`);
  const [gn, peer] = gnFamily === 4 ? ['127.0.0.1', '127.0.0.2'] : ['fd00::1', 'fd00::2'];
  const logged = [];
  const keep = (fields) => logged.push(fields);
  const { engine, stop } = await startGgsn({
    gn: parseAddress(gn),
    apns: [
      {
        name: '*',
        gi: { tun: 'gi0' },
        pools: ['10.45.0.0/16', '2001:db8::/48'].map((pool) => parsePrefix(pool)),
      },
    ],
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
  const farEnd = { 4: await openSocket(FAR_END[4], OPEN), 6: await openSocket(FAR_END[6], OPEN) };
  const sent = { downlink: 0, uplink: 0 };
  const judged = () => packetsJudged(engine.counters().downlink) + packetsJudged(engine.counters().uplink);
  const forwarded = () =>
    engine.counters().downlink.forwarded.packets + engine.counters().uplink.forwarded.packets;
  const uplinkReceived = () => [...farEnd[4].received, ...farEnd[6].received];
  return {
    engine,
    sent,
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
        devicesLeft: ip('-brief link').trim().split('\n').length - 1,
      };
    },
  };
}

/** Every kind of packet for every UE and family. `expected` lists those that should pass. */
export async function mixedTraffic(options) {
  const lab = await setUp(options);
  const expected = [];
  for (const ue of UES) {
    for (const family of [4, 6]) {
      // The last makes a packet of the full 1,500 octets.
      for (const size of [1, 160, 160, 160, family === 4 ? 1472 : 1452]) {
        const payload = randomBytes(size);
        expected.push({ teid: 100 + ue, destination: addressOf(ue, family), payload });
        await Promise.all([lab.down(ue, family, OPEN, payload), lab.up(ue, family, OPEN, payload)]);
      }
      for (const port of [CLOSED, UNMATCHED])
        await Promise.all([lab.down(ue, family, port, 'no'), lab.up(ue, family, port, 'no')]);
      await lab.down(ue + 50, family, OPEN, 'nobody');
      await lab.up(ue, family, OPEN, 'spoofed', addressOf(ue + 1, family));
      await until(() => lab.backlog() < 50);
    }
  }
  return { expected, ...(await lab.finish()) };
}

/** Datagrams that the kernel fragments on their way into the TUN. */
export async function fragments(options) {
  const lab = await setUp(options);
  for (const family of [4, 6]) {
    for (const port of [OPEN, CLOSED]) {
      await lab.down(2, family, port, Buffer.alloc(4000));
      lab.sent.downlink += 2;
    }
  }
  return lab.finish();
}

/**
 * Floods every UE both ways while their gates open and close. Each payload says whose it is, its number,
 * and whether the close had been acknowledged when it was sent.
 */
export async function closeUnderLoad(options) {
  const lab = await setUp(options);
  const gates = UES.flatMap((ue) =>
    lab.engine.context(`ue${ue}`).gates.filter(({ status }) => status === 'open'),
  );
  let number = 0;
  const flood = async (bursts, isClosed) => {
    for (let packet = 1; packet <= bursts * 64; packet++) {
      const ue = UES[++number % UES.length];
      const payload = Buffer.of(ue, isClosed() ? 1 : 0, 0, 0, 0, 0);
      payload.writeUInt32BE(number, 2);
      lab.down(ue, 4, OPEN, payload);
      lab.up(ue, 4, OPEN, payload);
      if (packet % 64 > 0) continue;
      await setImmediate();
      await until(() => lab.backlog() < 256);
    }
  };
  for (let round = 0; round < 20; round++) {
    await flood(8, () => false);
    let isAcknowledged = false;
    const closing = Promise.all(gates.map((gate) => gate.close())).then(() => {
      isAcknowledged = true;
    });
    await flood(4, () => isAcknowledged);
    await closing;
    await flood(4, () => true);
    await until(() => lab.backlog() <= 0);
    await Promise.all(gates.map((gate) => gate.open()));
  }
  return lab.finish();
}

/** Captures one packet each way, as the kernel saw them on lo and on the TUN. */
export async function marking({ capture, ...options }) {
  const lab = await setUp({ ...options, dscp: 46 });
  const filter = `udp port 2152 or udp port ${OPEN}`;
  const dumpcap = startProgram('dumpcap', ['-q', '-i', 'any', '-f', filter, '-c', '4', '-w', capture]);
  await until(() => dumpcap.stderr.includes('File:'));
  await lab.down(2, 4, OPEN, 'down');
  await lab.up(2, 4, OPEN, 'up');
  await dumpcap.ended;
  await lab.finish();
  return readFileSync(capture);
}
