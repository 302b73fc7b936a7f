// A PDF on a simulated clock, with AFs and a GGSN that do what a test says.

import { systemClock } from '../../dist/base/clock.js';
import { SILENT } from '../../dist/base/log.js';
import { parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { parseFilter } from '../../dist/net/filter-parser.js';
import { startPdf } from '../../dist/pdf/pdf.js';
import { CopsClient } from '../../dist/protocols/cops/client.js';
import { readDecision } from '../../dist/protocols/go/decisions.js';
import { GO_CLIENT_TYPE } from '../../dist/protocols/go/message-model.js';
import { encodeReport } from '../../dist/protocols/go/reports.js';
import { encodeRequest } from '../../dist/protocols/go/requests.js';
import { GqClient } from '../../dist/protocols/gq/client.js';
import { SimulatedClock } from '../support/clock.js';
import { until } from '../support/sockets.js';
import { FAR_END } from '../support/traffic.js';
import { FAR_PORT, UE, UE_PORT } from './network.js';

export const FQDN = 'pdf.lab.test';
export const RTP = { component: 1, flow: 1 };
export const RTCP = { component: 1, flow: 2 };

/** Longer than any test's clock runs. */
const NEVER = 2 ** 31;

export function audio(status, { number = 1, farPort = FAR_PORT, rate = 41_000 } = {}) {
  const filters = (offset) => [
    parseFilter(`permit out 17 from any to ${UE} ${UE_PORT + 10 * (number - 1) + offset}`),
    parseFilter(`permit in 17 from any to ${FAR_END[4]} ${farPort + 10 * (number - 1) + offset}`),
  ];
  return {
    number,
    mediaType: 'audio',
    status,
    bandwidth: { uplink: rate, downlink: rate },
    flows: [
      { number: 1, filters: filters(0) },
      { number: 2, filters: filters(1), usage: 'rtcp' },
    ],
  };
}

export async function setUp(t, gq = {}, options = {}) {
  const clock = new SimulatedClock();
  const logged = [];
  const keep = (fields, msg) => logged.push(msg ? { ...fields, msg } : { msg: fields });
  const listen = parseEndpoint('127.0.0.1:0');
  const pdf = await startPdf({
    listen,
    fqdn: FQDN,
    go: { keepAlive: 0 },
    gq: { listen, ...gq, timers: { watchdog: NEVER, ...gq.timers } },
    clock,
    log: { debug() {}, info: keep, warn: keep, error: (...entry) => t.fail(`logged: ${entry.at(-1)}`) },
    ...options,
  });
  t.teardown(async () => {
    const stopped = pdf.stop();
    await clock.advance(2000);
    await stopped;
  });
  return {
    pdf,
    clock,
    logged,
    port: pdf.gqPort,
    sessions: () => pdf.status().sessions,
    disconnections: () => logged.filter(({ msg }) => msg === 'Diameter peer disconnected'),
    connectAf: (more) => connectAf(t, pdf.gqPort, more),
    connectPep: () => connectPep(t, pdf.port),
  };
}

export async function connectAf(t, port, more) {
  const server = parseEndpoint('127.0.0.1', port);
  const identity = { host: 'af.ims.test', realm: 'ims.test' };
  const af = await GqClient.connect({ ...identity, server, clock: systemClock, log: SILENT, ...more });
  t.teardown(() => af.close());
  return af;
}

async function connectPep(t, port) {
  const decisions = [];
  const client = new CopsClient({
    clientType: GO_CLIENT_TYPE,
    pepId: 'ggsn-1',
    server: { name: FQDN, host: '127.0.0.1', port },
    clock: systemClock,
    log: SILENT,
    hasState: () => false,
    onOpen() {},
    onMessage(message) {
      if (message.operation === 'DEC') decisions.push({ handle: message.handle, ...readDecision(message) });
    },
    onMalformedDecision: () => t.fail('a decision is malformed'),
    onClose() {},
  });
  t.teardown(() => client.close());
  const handleOf = (number) => number.toString(16).padStart(8, '0');
  const pep = {
    /** Those that the test has not taken yet. */
    decisions,
    next: () => until(() => decisions.length > 0).then(() => decisions.shift()),
    request(bearer, token, flows) {
      client.send(encodeRequest(handleOf(bearer), { kind: 'request', bindings: [{ token, flows }] }));
      return pep.next();
    },
    report: (bearer, report = { kind: 'success' }) => client.send(encodeReport(handleOf(bearer), report)),
    /** The bearer's number is its GCID too. */
    async establish(bearer, token, flows, ggsn = '192.0.2.1') {
      const decision = await pep.request(bearer, token, flows);
      if (decision.kind !== 'authorise') throw new Error(`the PDF decided ${JSON.stringify(decision)}`);
      const charging = { ggsn: parseAddress(ggsn), gcid: Uint8Array.of(0, 0, 0, bearer) };
      pep.report(bearer, { kind: 'success', charging });
      await pep.flush();
      return decision;
    },
    /** Reason 4 is Tear, and 7 Insufficient Resources (RFC 2748 §2.2.5). */
    release: (bearer, code = 4) =>
      client.send({ operation: 'DRQ', handle: handleOf(bearer), reason: { code } }),
    /** Afterwards the PDF has read all that was sent, and its decisions so far have arrived. */
    async flush() {
      const handle = handleOf(0xffff);
      const limits = { maxBindings: 0, maxFlows: 0, maxIcids: 0 };
      client.send(encodeRequest(handle, { kind: 'capabilities', description: 'test', ...limits }));
      const index = () => decisions.findIndex((decision) => decision.handle === handle);
      await until(() => index() >= 0);
      decisions.splice(index(), 1);
      client.send(encodeReport(handle, { kind: 'success', plain: true }));
    },
  };
  await until(() => client.isOpen);
  await pep.flush();
  return pep;
}
