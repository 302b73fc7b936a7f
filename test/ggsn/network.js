// A GGSN in this process, on a simulated clock, with SGSNs that send exactly what a test says:
//
//   SGSNs at .2, .3, … ── GGSN at .1 ── IP in UDP ── one far end at .100 for each APN

import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { formatAddress, parseAddress } from '../../dist/net/address.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { parsePrefix, parseUePrefix } from '../../dist/net/prefix.js';
import { decodeElements, encodeElements } from '../../dist/protocols/gtp/elements.js';
import { SimulatedClock } from '../support/clock.js';
import { CONTROL, message, Type, USER } from '../support/gtp.js';
import { octets } from '../support/octets.js';
import { openSocket, until } from '../support/sockets.js';
import { farEndOf, followPacket, gPdu, udpPacket } from '../support/traffic.js';

const RESTART_COUNTER = 7;
/** Interactive with handling priority 3, at 8,640 kbit/s each way. */
export const QOS = octets('02 23921f 7396 fefe 742b ffff');
export const DUAL_ADDRESS_BEARER = 0x80;

export const imsiOf = (number) => `00101${String(number).padStart(10, '0')}`;
export const pools = (...texts) => texts.map((text) => parsePrefix(text));
export const staticAddress = (text, imsi) => ({ address: parseUePrefix(text), imsi });
export const toPort = (port, ue = '10.45.0.2') => udpPacket(farEndOf(ue), 9, ue, port, 'downlink');

/** A TFT laid out from TS 24.008 §10.5.6.12. Each filter is its first octet, precedence and components. */
export function tft(operation, ...filters) {
  const code = { create: 1, delete: 2, add: 3, replace: 4, none: 6 }[operation];
  const list = filters.flatMap(([head, precedence, components]) => [
    head,
    precedence,
    octets(components).length,
    ...octets(components),
  ]);
  return Buffer.of((code << 5) | filters.length, ...list);
}

/** A downlink filter for one of the UE's ports. */
export const portFilter = (identifier, precedence, port) => [
  0x10 | identifier,
  precedence,
  `40 ${port.toString(16).padStart(4, '0')}`,
];

export function read(datagram) {
  const { elements } = decodeElements(datagram.subarray(12));
  const { ipv4, ipv6 } = elements.endUserAddress ?? {};
  return {
    type: datagram[1],
    teid: datagram.readUInt32BE(4),
    sequence: datagram.readUInt16BE(8),
    ...elements,
    ipv4: ipv4 && formatAddress(ipv4),
    ipv6: ipv6 && formatAddress(ipv6),
    datagram,
  };
}

const firstTeidOf = (imsi = imsiOf(1)) => ((Number(imsi.slice(-6)) - 1) & 0xfffff) * 0x100;

/**
 * Unless a test says otherwise, its control TEID is 0xc0 and a context's data TEID is its NSAPI. The primary
 * context of each subscriber after the first has a data TEID of its own, a multiple of 0x100 above that.
 */
export async function openSgsn(address, gn, settled = () => {}) {
  const [control, user] = await Promise.all([openSocket(address, CONTROL), openSocket(address, USER)]);
  const own = { gsnAddress: parseAddress(address), userAddress: parseAddress(address) };
  const bearer = ({ nsapi }) => ({ ...own, nsapi, teidData: nsapi, qos: QOS });
  let sequence = 0;
  const sgsn = {
    address,
    control,
    user,
    /** `elements` may be hexadecimal text. */
    build(type, teid, elements = {}, number = ++sequence) {
      const hex = typeof elements === 'string' ? elements : encodeElements(elements).toString('hex');
      return message(type, teid, number, hex);
    },
    primary: ({ nsapi = 5, ...more } = {}) => ({
      ...bearer({ nsapi }),
      imsi: imsiOf(1),
      teidData: firstTeidOf(more.imsi) + nsapi,
      teidControl: 0xc0,
      endUserAddress: { type: 'ipv4' },
      apn: 'internet',
      ...more,
    }),
    secondary: ({ nsapi = 6, ...more } = {}) => ({ ...bearer({ nsapi }), linkedNsapi: 5, ...more }),
    modification: ({ nsapi = 5, ...more } = {}) => ({ ...bearer({ nsapi }), ...more }),
    send: (datagram) => control.send(datagram, CONTROL, gn),
    async exchange(datagram) {
      const start = control.received.length;
      const isResponse = (other) =>
        other[1] === datagram[1] + 1 && other.readUInt16BE(8) === datagram.readUInt16BE(8);
      await sgsn.send(datagram);
      await until(() => control.received.slice(start).some(isResponse));
      return read(control.received.slice(start).find(isResponse));
    },
    ask: (type, teid, elements) => sgsn.exchange(sgsn.build(type, teid, elements)),
    create: (more) => sgsn.ask(Type.create, 0, sgsn.primary(more)),
    createSecondary: ({ teidControl }, more) => sgsn.ask(Type.create, teidControl, sgsn.secondary(more)),
    update: ({ teidControl }, more) => sgsn.ask(Type.update, teidControl, sgsn.modification(more)),
    delete: ({ teidControl }, more) => sgsn.ask(Type.delete, teidControl, { nsapi: 5, ...more }),
    /** Afterwards the GGSN has dealt with everything sent so far, and all that it sent has arrived. */
    async flush() {
      await sgsn.ask(Type.echo, 0);
      await settled();
      await sgsn.ask(Type.echo, 0);
    },
    received: (type) => control.received.filter((datagram) => datagram[1] === type).map(read),
    /** Waits for the GGSN's first, second or later request of a type. */
    async request(type, index = 0) {
      await until(() => sgsn.received(type).length > index);
      return sgsn.received(type)[index];
    },
    answer: (request, elements) => sgsn.send(sgsn.build(request.type + 1, 0, elements, request.sequence)),
    indicateError: (teidData, about = address) =>
      sgsn.sendUser(sgsn.build(Type.errorIndication, 0, { teidData, gsnAddress: parseAddress(about) })),
    sendUser: (datagram) => user.send(datagram, USER, gn),
    close() {
      control.close();
      user.close();
    },
  };
  return sgsn;
}

export async function setUp(t, { apn = {}, apns = [apn], ...options } = {}) {
  const host = reserveLoopbackSubnet();
  const clock = new SimulatedClock();
  const logged = [];
  const keep = (level) => (fields, msg) =>
    logged.push(msg ? { level, ...fields, msg } : { level, msg: fields });
  const endpoint = (number, index) => ({ address: parseAddress(host(number)), port: 5000 + index });
  const farEnds = await Promise.all(apns.map((_, index) => openSocket(host(100), 5000 + index)));
  const ggsn = await startGgsn({
    gn: parseAddress(host(1)),
    apns: apns.map((settings, index) => ({
      name: 'internet',
      pools: pools('10.45.0.0/16', '2001:db8::/48'),
      gi: { listen: endpoint(1, index), peer: endpoint(100, index) },
      ...settings,
    })),
    clock,
    log: Object.fromEntries(['debug', 'info', 'warn', 'error'].map((level) => [level, keep(level)])),
    restartCounter: () => RESTART_COUNTER,
    onFailure: (error) => t.fail(error.message),
    ...options,
  });
  const { engine, connections } = ggsn;
  const sgsns = [];
  const addSgsn = async () => {
    sgsns.push(await openSgsn(host(2 + sgsns.length), host(1), () => engine.settled()));
    return sgsns.at(-1);
  };
  const sgsn = await addSgsn();
  t.teardown(async () => {
    // Otherwise it would wait for answers to its Delete Requests.
    for (const connection of connections) connections.close(connection, 'the test is over');
    await ggsn.stop();
    for (const each of [...sgsns, ...farEnds]) each.close();
  });

  return {
    ...ggsn,
    host,
    clock,
    logged,
    sgsn,
    addSgsn,
    farEnds,
    context: (nsapi = 5, imsi = imsiOf(1)) => connections.context(imsi, nsapi),
    names: () => [...engine.ues()].flatMap(({ contexts }) => contexts.map(({ name }) => name)),
    /** Sends a packet in from an APN's far end. Gives the TEID on which `to` got it, or why it was dropped. */
    down(packet, { from = 0, to = sgsn } = {}) {
      const start = to.user.received.length;
      const isOurs = (datagram) => datagram.subarray(8).equals(packet);
      return followPacket(
        engine,
        'downlink',
        () => farEnds[from].send(packet, 5000 + from, host(1)),
        () => to.user.received.slice(start).find(isOurs)?.readUInt32BE(4),
      );
    },
    /** Sends a packet up a context. Gives the name of the APN whose far end got it, or why it was dropped. */
    up({ teidData }, packet, from = sgsn) {
      const starts = farEnds.map(({ received }) => received.length);
      const reached = () => farEnds.findIndex(({ received }, index) => received.length > starts[index]);
      return followPacket(
        engine,
        'uplink',
        () => from.sendUser(gPdu(teidData, packet)),
        () => (reached() < 0 ? undefined : (apns[reached()].name ?? 'internet')),
      );
    },
    /** All that a request could change, in the GGSN and in its engine. */
    state: () => ({
      usage: engine.usage(),
      connections: [...connections].map(({ teid, sgsn, ue, contexts }) => ({
        teid,
        sgsn,
        addresses: ue.addresses,
        contexts: contexts.map(({ nsapi, chargingId, bearer, enforced: { peer, rules } }) => ({
          nsapi,
          chargingId,
          bearer,
          peer,
          rules: rules.tft?.map(({ precedence, rule }) => [precedence, rule.number]),
        })),
      })),
    }),
  };
}
