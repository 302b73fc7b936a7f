// The real servers in this process. Each party has a simulated clock, and can die without a word.
//
//   AF ── gq, a Relay ── PDF ── go, a Relay ── GGSN ── SGSN and far end

import { SILENT } from '../../dist/base/log.js';
import { startGgsn } from '../../dist/ggsn/ggsn.js';
import { TableFullError } from '../../dist/index.js';
import { LabCall } from '../../dist/lab/af/call.js';
import { parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { parsePrefix } from '../../dist/net/prefix.js';
import { startPdf } from '../../dist/pdf/pdf.js';
import { GqClient } from '../../dist/protocols/gq/client.js';
import { SimulatedClock } from '../support/clock.js';
import { describeCops } from '../support/go-link.js';
import { until } from '../support/sockets.js';
import { GI_PORT, startAccess, UE_PREFIX } from './access.js';
import { placeTwoCalls } from './calls.js';
import { Relay } from './relay.js';

const FQDN = 'pdf.lab.test';
const [GO_PORT, GQ_PORT] = [3288, 3868];
const FILLERS = 80;

/** Longer than any test's clock runs. */
export const NEVER = 2 ** 40;

/** Lets a clock run for as long as something waits for its timers. */
async function runUntil(clock, promise, isWaiting = () => true, step = 1000) {
  let isSettled = false;
  const settled = promise.finally(() => (isSettled = true));
  settled.catch(() => {});
  await until(async () => isSettled || void (isWaiting() && (await clock.advance(step))));
  return settled;
}

export class Network {
  clocks = { af: new SimulatedClock(), pdf: new SimulatedClock(), ggsn: new SimulatedClock() };
  /** What the PDF has sent and received on its latest Go connection. */
  goMessages = [];
  /** What the servers have logged as errors. */
  errors = [];
  #host = reserveLoopbackSubnet();
  #options;
  #restarts = 0;
  #fillers = [];
  #log;

  /**
   * `go` and `gq` are settings of the PDF; `pep` and `security` are the GGSN's side of Go. `access` starts
   * other SGSNs than the lab's, and `filters` has a `newFilter` for the relays `go` and `gq`. `bindByAddress`
   * turns that on at both servers.
   */
  static async start(options = {}) {
    const network = new Network();
    await network.#start(options);
    return network;
  }

  async #start(options) {
    const host = this.#host;
    const { access = startAccess, filters = {} } = options;
    const error = (fields, text) => this.errors.push(text ?? fields);
    this.#options = options;
    this.#log = { ...SILENT, error };
    this.go = await Relay.start(host(5), { host: host(4), port: GO_PORT });
    this.gq = await Relay.start(host(5), { host: host(4), port: GQ_PORT });
    for (const [link, newFilter] of Object.entries(filters)) this[link].newFilter = newFilter;
    this.access = await access({ gn: host(1), sgsn: host(2), farEnd: host(3), otherSgsn: host(6) });
    await this.#startPdf();
    await Promise.all([this.#startGgsn(), this.#startAf()]);
    await this.restoreGo();
  }

  get isGoUp() {
    return this.ggsn.pep.pdfs()[0].isUp;
  }

  /** Every request on Go has its decision, and every decision its report. */
  get isGoQuiet() {
    const owed = new Map();
    for (const { operation, handle = 'synchronisation', solicited } of this.goMessages) {
      const change = { REQ: 2, DEC: solicited ? -1 : 1, RPT: -1, SSQ: 1, SSC: -1 }[operation] ?? 0;
      if (operation === 'DRQ') owed.set(handle, Number.NaN);
      else if (operation !== 'RPT' || solicited) owed.set(handle, (owed.get(handle) ?? 0) + change);
    }
    return this.isGoUp && ![...owed.values()].some(Boolean);
  }

  /** What each server holds. The table's count leaves out the fillers. */
  counts() {
    const { sessions, ggsns } = this.pdf.status();
    const bearers = [...this.ggsn.connections].flatMap(({ contexts }) => contexts.slice(1)).length;
    const { ues, contexts } = this.ggsn.engine.usage();
    return {
      sessions,
      pdf: ggsns.reduce((sum, { handles }) => sum + handles, 0),
      pep: this.ggsn.pep.pdfs()[0].handles,
      ggsn: bearers,
      table: contexts - ues,
    };
  }

  /** Lets a party's clock run, in steps, until the promise settles. */
  whileRunning(party, promise, step) {
    return runUntil(this.clocks[party], promise, undefined, step);
  }

  /** For work that may wait for the GGSN to give up on its PDF. */
  withPatience(promise) {
    return runUntil(this.clocks.ggsn, promise, () => this.go.isCut);
  }

  /** Each of these returns once both ends know. */
  async cutGo() {
    this.go.cut();
    await until(() => !this.isGoUp && this.pdf.status().ggsns.every(({ isConnected }) => !isConnected));
  }

  async restoreGo() {
    this.go.mend();
    const isUp = until(() => this.isGoQuiet);
    await runUntil(this.clocks.ggsn, isUp, () => !this.go.isConnected);
  }

  async cutGq() {
    this.gq.cut();
    await until(() => !this.client.isOpen);
  }

  async restoreGq() {
    this.gq.mend();
    const isUp = until(() => this.client.isOpen);
    await runUntil(this.clocks.af, isUp, () => !this.gq.isConnected);
  }

  async restartPdf() {
    await Promise.all([this.cutGo(), this.cutGq()]);
    await runUntil(this.clocks.pdf, this.pdf.stop());
    await this.#startPdf();
    await Promise.all([this.restoreGo(), this.restoreGq()]);
  }

  async restartGgsn() {
    await this.cutGo();
    await this.#stopGgsn();
    await this.#startGgsn();
    await this.access.echo();
    await this.restoreGo();
  }

  async restartAf() {
    await this.cutGq();
    await this.client.close();
    this.gq.mend();
    await this.#startAf();
  }

  /** Takes all the room that a change may use: adds UEs, and gives them ever fewer gates until none fits. */
  async fillTable() {
    const { engine } = this.ggsn;
    await engine.settled();
    while (this.#fillers.length < FILLERS) {
      const number = this.#fillers.length + 1;
      const context = { name: `filler ${number}`, teid: number, gates: [] };
      this.#fillers.push(engine.addUe(`10.46.1.${number}`, [context]));
    }
    const empty = this.#fillers.map(({ contexts }) => contexts[0]).filter(({ gates }) => gates.length === 0);
    for (const length of [256, 64, 32, 16, 8, 4, 1]) {
      const gates = Array.from({ length }, (_, port) => ({ filter: `permit in 17 from any to any ${port}` }));
      try {
        for (; empty.length > 0; empty.pop()) empty.at(-1).apply({ gates });
      } catch (error) {
        if (!(error instanceof TableFullError)) throw error;
      }
      await engine.settled();
    }
  }

  /** Also changes each UE, since the filters of a context that left a full table may drop packets until then. */
  async emptyTable() {
    await Promise.all(this.#fillers.splice(0).map((ue) => ue.remove()));
    for (const { ue } of this.ggsn.connections) ue.addContext({ name: 'filler', teid: 1, gates: [] }).drop();
    await this.ggsn.engine.settled();
  }

  async stop() {
    this.go.close();
    this.gq.close();
    await runUntil(this.clocks.af, this.client.close());
    await Promise.all([this.#stopGgsn(), runUntil(this.clocks.pdf, this.pdf.stop())]);
    this.access.close();
  }

  async #startPdf() {
    const { go, gq } = this.#options;
    const endpoint = (port) => parseEndpoint(this.#host(4), port);
    this.pdf = await startPdf({
      listen: endpoint(GO_PORT),
      fqdn: FQDN,
      bindByAddress: this.#options.bindByAddress,
      go: { keepAlive: 0, ...go },
      gq: { listen: endpoint(GQ_PORT), timers: { watchdog: NEVER, ...gq?.timers } },
      timers: this.#options.timers,
      clock: this.clocks.pdf,
      log: this.#log,
      tap: ({ bytes }) => {
        const message = describeCops(bytes);
        if (message.operation === 'OPN') this.goMessages = [];
        this.goMessages.push(message);
      },
    });
  }

  async #startGgsn() {
    const { pep, security, maxTableBytes = 2 ** 17 } = this.#options;
    const [listen, peer] = [1, 3].map((number) => parseEndpoint(this.#host(number), GI_PORT));
    const bindByAddress = this.#options.bindByAddress ? FQDN : undefined;
    this.ggsn = await startGgsn({
      gn: parseAddress(this.#host(1)),
      apns: [
        {
          name: 'internet',
          static: [{ address: parsePrefix(UE_PREFIX) }],
          gi: { listen, peer },
          bindByAddress,
        },
      ],
      go: { pdfs: [{ fqdn: FQDN, host: this.go.host, port: this.go.port, security }], ...pep },
      gtp: { echoInterval: NEVER },
      maxTableBytes,
      restartCounter: () => this.#restarts++ % 256,
      clock: this.clocks.ggsn,
      log: this.#log,
      onFailure: (error) => this.errors.push(error.message),
    });
  }

  /** With its contexts gone first, it has nothing to tell the SGSN. */
  #stopGgsn() {
    const { connections, stop } = this.ggsn;
    for (const connection of connections) connections.close(connection, 'it dies');
    return runUntil(this.clocks.ggsn, stop());
  }

  /** The lab's AF, on a clock of the test's. */
  async #startAf() {
    this.client = await GqClient.connect({
      server: parseEndpoint(this.gq.host, this.gq.port),
      host: 'af.lab.test',
      realm: 'lab.test',
      clock: this.clocks.af,
      log: this.#log,
    });
    this.af = { addCall: (options) => new LabCall(this.client, options) };
  }
}

/** A network with the two calls of `placeTwoCalls`. It is stopped when the test ends, and must log no error. */
export async function setUp(t, options) {
  const network = await Network.start(options);
  t.teardown(async () => {
    await network.stop();
    if (network.errors.length > 0) throw new Error(`logged as errors: ${network.errors.join('; ')}`);
  });
  return { network, ...(await placeTwoCalls(network)) };
}

/** Waits until the PDF has so many sessions, and it, the PEP, the GGSN and the table have so many bearers. */
export async function agreeOn(t, network, sessions, bearers = sessions) {
  const expected = { sessions, pdf: bearers, pep: bearers, ggsn: bearers, table: bearers };
  await until(() => JSON.stringify(network.counts()) === JSON.stringify(expected)).catch(() => {});
  t.deepEqual(network.counts(), expected);
}
