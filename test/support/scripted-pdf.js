// A PDF that provisions each GGSN, and then sends only what a test tells it to.

import { parseEndpoint } from '../../dist/net/address.js';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { CopsServer } from '../../dist/protocols/cops/server.js';
import { encodeDecision } from '../../dist/protocols/go/decisions.js';
import { readRequest } from '../../dist/protocols/go/requests.js';
import { encodeToken } from '../../dist/protocols/go/token.js';
import { SimulatedClock } from './clock.js';
import { bound, goNetwork } from './go-network.js';
import { FAR_END } from './traffic.js';

export const tokenOf = (fqdn) => encodeToken({ fqdn, sessionId: Buffer.from('unissued') });

export function gate(id, text, open) {
  const filter = parseFilter(text);
  return { id, direction: filter.direction, filter, open };
}

/** Gates 1 and 2, for port 5000 of the first UE and of its far end. */
export const voiceGates = (open) => [
  gate(1, `permit in 17 from any to ${FAR_END[4]} 5000`, open),
  gate(2, 'permit out 17 from any to 10.45.0.2 5000', open),
];

export function authorisation(gates = voiceGates(true), qos = { qosClass: 'A', rate: 44_000 }) {
  return { kind: 'authorise', qos: { uplink: qos, downlink: qos }, gates, icids: [] };
}

/** Starts the scripted PDF. With `handler: null` it does not provision GGSNs, and the test must. */
export async function startScriptedPdf(t, host, { fqdn = 'pdf.lab.test', handler } = {}) {
  const provision = { kind: 'provision', enabled: true, maxBindings: 0, ...handler };
  let latest;
  const server = await CopsServer.listen({
    clientType: 0x8009,
    listen: parseEndpoint(host, 3288),
    keepAlive: 0,
    clock: new SimulatedClock(),
    log: { warn() {}, error: (_, text) => t.fail(text) },
    admit: () => ({}),
    onSession(session) {
      latest = session;
      const onMessage = (message) => {
        if (handler !== null && message.operation === 'REQ' && readRequest(message).kind === 'capabilities')
          session.send(encodeDecision(message.handle, provision, true));
      };
      return { onMessage, onClose() {} };
    },
  });
  t.teardown(() => server.close());
  return {
    fqdn,
    host,
    port: server.port,
    token: tokenOf(fqdn),
    send: (message) => latest.send(message),
    answer: (handle, decision) => latest.send(encodeDecision(handle, decision, true)),
    push: (handle, decision) => latest.send(encodeDecision(handle, decision, false)),
  };
}

/** A scripted PDF, a GGSN, and a UE whose primary context has NSAPI 5. */
export async function startScriptedNetwork(t, { handler, ggsn: options } = {}) {
  const network = goNetwork(t);
  const pdf = await startScriptedPdf(t, network.newHost(), { handler });
  const ggsn = await network.addGgsn([pdf], options);
  return { pdf, ggsn, link: ggsn.links[0], ...(await ggsn.attach()) };
}

/** A scripted network with a context that `decision` authorised. The set-up's Go messages have been taken. */
export async function startScriptedCall(t, { decision = authorisation(), ...options } = {}) {
  const network = await startScriptedNetwork(t, options);
  const { pdf, link, primary } = network;
  const activation = primary.activateSecondary(bound(pdf));
  const [{ handle }] = await link.take(1);
  pdf.answer(handle, decision);
  const voice = await activation;
  await link.take(2);
  return { ...network, handle, voice };
}
