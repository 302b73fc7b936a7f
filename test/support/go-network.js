// SGSN emulators, GGSNs and PDFs that meet on sockets. Each server has a simulated clock of its own.
//
//   SGSN ── Gn ── GGSN ── IP in UDP ── far end
//                  └── one GoLink for each PDF ── PDF ── the test, as its AF

import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { startSgsn } from '../../dist/lab/index.js';
import { parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { startPdf } from '../../dist/pdf/pdf.js';
import { SimulatedClock } from './clock.js';
import { GoLink } from './go-link.js';
import { bothWays, flowIds, media } from './media.js';
import { openSocket, until } from './sockets.js';
import { farEndOf, followPacket, udpPacket } from './traffic.js';

const GI_PORT = 5000;
const GO_PORT = 3288;

/**
 * In milliseconds. It is below the GTP echo interval, because an echo would time out at once when a test
 * advances the simulated clock past it.
 */
export const CACHE_LIFETIME = 40_000;

export const conversational = (rate) => ({
  trafficClass: 'conversational',
  maximumRate: bothWays(rate),
  guaranteedRate: bothWays(rate),
});

/** An activation or modification that asks for just what `media` is authorised. */
export function bound({ token }, flows = '1,1 1,2', qos = conversational(44_000)) {
  return { qos, bindings: [{ token, flows: flowIds(flows) }] };
}

/** Gives the policy rejection code with which a request was refused. */
export async function rejectionOf(t, request) {
  const { cause, policyCode } = await t.throwsAsync(request, { name: 'RefusalError' });
  t.is(cause, 209);
  return policyCode;
}

/** A simulated clock and a log for one server. Logging an error fails the test. */
function clockAndLog(t) {
  const logged = [];
  const keep = (fields, msg) => logged.push(msg ?? fields);
  const error = (fields, msg) => t.fail(`logged as an error: ${msg ?? fields}`);
  const count = (line) => logged.filter((each) => each === line).length;
  return { clock: new SimulatedClock(), log: { debug: keep, info: keep, warn: keep, error }, count };
}

/**
 * Builds a network whose nodes stop when the test ends. `addGgsn` takes any `{ fqdn, host, port }` as a PDF.
 */
export function goNetwork(t) {
  const loopbackHost = reserveLoopbackSubnet();
  let hosts = 0;
  let ggsns = 0;
  const newHost = () => loopbackHost(++hosts);
  return {
    newHost,
    addPdf: (options) => addPdf(t, newHost(), options),
    addGgsn: (pdfs, options) => addGgsn(t, newHost, ggsns++, pdfs, options),
  };
}

async function addPdf(t, host, { fqdn = 'pdf.lab.test', go, ...options } = {}) {
  const { clock, log, count } = clockAndLog(t);
  const listen = parseEndpoint(host, GO_PORT);
  const pdf = await startPdf({ listen, fqdn, go: { keepAlive: 0, ...go }, clock, log, ...options });
  t.teardown(() => pdf.stop());
  return {
    ...pdf,
    fqdn,
    host,
    clock,
    count,
    handles: () => pdf.status().ggsns.reduce((sum, { handles }) => sum + handles, 0),
    /** An AF session. `heard(n)` waits for n more of its events, and gives their kinds or causes. */
    open(information, listener = {}) {
      const events = [];
      let taken = 0;
      const session = pdf.openSession(
        { onBearerEvent: (event) => events.push(event), ...listener },
        information,
      );
      async function heard(count = 0) {
        await until(() => events.length >= taken + count);
        const kinds = events.slice(taken).map(({ kind, cause }) => cause ?? kind);
        taken = events.length;
        return kinds.join(', ');
      }
      return Object.assign(session, { events, heard });
    },
  };
}

async function addGgsn(t, newHost, index, pdfs, { apn, go, isAwaited = true, ...options } = {}) {
  const { clock, log, count } = clockAndLog(t);
  const [gn, far] = [newHost(), newHost()];
  const farEnd = await openSocket(far, GI_PORT);
  const links = await Promise.all(pdfs.map((pdf) => GoLink.start(gn, pdf)));
  const locations = pdfs.map(({ fqdn }, at) => ({ fqdn, host: gn, port: links[at].port }));
  const ggsn = await startGgsn({
    gn: parseAddress(gn),
    apns: [
      {
        name: 'internet',
        pools: [`10.${45 + index}.0.0/16`, `2001:db8:${index}::/48`].map((text) => parsePrefix(text)),
        gi: { listen: parseEndpoint(gn, GI_PORT), peer: parseEndpoint(far, GI_PORT) },
        ...apn,
      },
    ],
    go: { pdfs: locations, cacheLifetime: CACHE_LIFETIME, ...go },
    clock,
    log,
    onFailure: (error) => t.fail(error.message),
    ...options,
  });
  const sgsns = [];
  const addSgsn = async () => sgsns[sgsns.push(await startSgsn({ address: newHost(), ggsn: gn })) - 1];
  const sgsn = await addSgsn();
  t.teardown(async () => {
    for (const link of links) link.close();
    await ggsn.stop();
    for (const each of [...sgsns, farEnd]) each.close();
  });
  const ups = () => count('the Go interface is up');
  if (isAwaited) {
    await until(() => ups() === pdfs.length);
    // OPN, CAT, the capabilities, the handler and its report.
    for (const link of links) await link.take(5);
  }

  const traffic = trafficThrough(ggsn.engine, farEnd, gn);
  return {
    ...ggsn,
    gn,
    clock,
    count,
    links,
    sgsn,
    addSgsn,
    /** A new UE with its primary context. */
    async attach(activation) {
      const ue = sgsn.addUe();
      const primary = await ue.activate(activation);
      const address = primary.ipv4 ?? primary.ipv6;
      return { ue, primary, address, ...traffic(ue, address) };
    },
    /** Returns once the GGSN knows that the link is broken. */
    async cut(link = links[0]) {
      const downs = count('the Go interface is down');
      link.cut();
      await until(() => count('the Go interface is down') > downs);
    },
    /** Lets time pass until the GGSN tries again, and returns once the PDF has provisioned it. */
    async reconnect(link = links[0]) {
      const before = ups();
      link.mend();
      await until(async () => link.isConnected || void (await clock.advance(100)));
      await until(() => ups() > before);
    },
  };
}

/** Sends one packet at a time, and tells where it arrived, or else why the GGSN dropped it. */
function trafficThrough(engine, farEnd, gn) {
  let serial = 0;

  return (ue, address) => {
    const far = farEndOf(address);
    const carries = (payload) => (packet) => Buffer.from(packet).includes(payload);

    /** Gives the NSAPI of the context on which it arrived. */
    function down(port, source = far) {
      const payload = `packet ${++serial}.`;
      return followPacket(
        engine,
        'downlink',
        () => farEnd.send(udpPacket(source, 9, address, port, payload), GI_PORT, gn),
        () => ue.contexts.find((context) => context.drain().some(carries(payload)))?.nsapi,
      );
    }

    /** Gives `arrived` if the far end got it. */
    function up(context, port, destination = far) {
      const payload = `packet ${++serial}.`;
      return followPacket(
        engine,
        'uplink',
        () => context.send(udpPacket(address, 9, destination, port, payload)),
        () => (farEnd.received.some(carries(payload)) ? 'arrived' : undefined),
      );
    }

    /**
     * Sends a packet each way. Returns `open` if both pass, `closed` if gates drop both, or else both
     * outcomes.
     */
    async function gates(context, port) {
      const outcomes = [await down(port), await up(context, port)];
      if (outcomes[0] === context.nsapi && outcomes[1] === 'arrived') return 'open';
      return outcomes.every((outcome) => outcome === 'gate-closed') ? 'closed' : outcomes;
    }

    return { down, up, gates, farEnd };
  };
}

/** One PDF and one GGSN, and a UE whose primary context has NSAPI 5. */
export async function startNetwork(t, { pdf: pdfOptions, ggsn: ggsnOptions, activation } = {}) {
  const network = goNetwork(t);
  const pdf = await network.addPdf(pdfOptions);
  const ggsn = await network.addGgsn([pdf], ggsnOptions);
  return { network, pdf, ggsn, link: ggsn.links[0], ...(await ggsn.attach(activation)) };
}

/** Sets up a session with `media(1, options)`, and a context for it. Takes the events of the set-up. */
export async function placeCall(pdf, { primary, address }, options) {
  const session = pdf.open({ components: [media(1, { ue: address, ...options })] });
  const voice = await primary.activateSecondary(bound(session));
  await session.heard(2);
  return { session, voice };
}

/** A network with one call, whose context has NSAPI 6. The set-up's Go messages have been taken. */
export async function startCall(t, options = {}) {
  const network = await startNetwork(t, options);
  const call = await placeCall(network.pdf, network, options.media);
  await network.link.take(3);
  return { ...network, ...call };
}
