// One run of the model-based test: plays random events and faults on the real network and on the model, and
// compares the two after each round. Read model.js next, then events.js and faults.js.

import { Random } from '../../../dist/tools/bench/random.js';
import { EVENTS } from '../calls.js';
import { NEVER, Network } from '../network.js';
import { assertEmpty, comparePackets, compareState, FATES } from './comparison.js';
import { BASIC_EVENTS, CALL_EVENTS } from './events.js';
import { DiameterDuplicates, UnsolicitedReports } from './extra-messages.js';
import { A_WHILE, FAULTS, passTime, restoreGo, restoreGq } from './faults.js';
import { GN_FAULTS } from './gn-faults.js';
import { Model, ModelCall } from './model.js';
import { startTwoSgsns, Ue } from './ue.js';

const UES = 3;
const CALLS = 5;
/** The weight of whatever has not been played yet, so that a short run plays everything too. */
const FIRST_WEIGHT = 30;
const SAME_PORTS = 'next call on the same ports';

const ALL_FAULTS = { ...FAULTS, ...GN_FAULTS };

/** All that a run can play. */
export const NAMES = [...Object.keys({ ...CALL_EVENTS, ...ALL_FAULTS }), SAME_PORTS];

/** With binding by address, the model does not say which decisions fit, or which of two calls has a port. */
export const NOT_BY_ADDRESS = ['the table is full', SAME_PORTS];

/** Only the faults that the model knows of end a session or a context. */
const SETTINGS = {
  pep: { cacheLifetime: NEVER, modificationTimeout: 1000 },
  timers: { retention: NEVER, report: A_WHILE, sessionRelease: A_WHILE, mediaRemoval: A_WHILE },
  gq: { timers: { answer: NEVER, retention: NEVER, termination: NEVER, idle: NEVER } },
};

/** Most AFs describe their media unasked. The others are asked at each bearer, and some wait for that. */
const AF_OPTIONS = [
  { subscribe: EVENTS },
  { subscribe: EVENTS },
  { subscribe: [...EVENTS, 'service-information-request'] },
  { subscribe: EVENTS, defer: true },
];

export class Run {
  model = new Model();
  ues = Array.from({ length: UES }, (_, index) => new Ue(index + 1));
  duplicates = new DiameterDuplicates();
  unsolicitedReports = new UnsolicitedReports();
  round = 0;
  /** What has been played, for the report of a failure. */
  history = [];
  /** How often each event and fault has been played, and each fate of a packet seen. */
  tally = {};
  isGoBreaking = false;
  isTableFull = false;
  /** Set while Gq breaks under way. */
  gqRestored;
  #names;
  #bindByAddress;
  #random;
  #serial = 0;

  /** It plays those of `NAMES` that are given, and the events without which there is no call. */
  constructor(seed, names, { bindByAddress = false } = {}) {
    this.#bindByAddress = bindByAddress;
    this.#names = new Set([...BASIC_EVENTS, ...names]);
    this.#random = new Random(Math.imul(seed, 0x9e3779b1));
  }

  get isGoInDoubt() {
    return !this.model.isGoUp || this.isGoBreaking;
  }

  get isGqInDoubt() {
    return !this.model.isGqUp || this.gqRestored !== undefined;
  }

  /** Whether every request must succeed. */
  get isHealthy() {
    return !this.isGoInDoubt && !this.isGqInDoubt && !this.isTableFull;
  }

  /** What it was to play or to see, and has not. */
  get unplayed() {
    return [...this.#names, ...FATES].filter((name) => !this.tally[name]);
  }

  /** Plays rounds for as long as `goesOn` says so. Then all calls end, and the servers must be empty. */
  async play(goesOn) {
    const filters = { gq: this.duplicates.newFilter, go: this.unsolicitedReports.newFilter };
    const bindByAddress = this.#bindByAddress;
    this.network = await Network.start({ ...SETTINGS, bindByAddress, filters, access: startTwoSgsns });
    try {
      await this.attach();
      while (goesOn(this.round++)) await this.#playRound();
      await this.#finish();
    } catch (error) {
      // In case stopping fails too.
      this.history.push(`round ${this.round}: ${error.message}`);
      throw error;
    } finally {
      await this.network.stop();
      this.forgetCalls();
    }
  }

  pick(items) {
    return this.#random.pick(items);
  }

  /** Attaches each UE that has no session. */
  async attach() {
    const { sgsns, markerUes } = this.network.access;
    const detached = [...this.ues, ...markerUes].filter(({ contexts }) => contexts.size === 0);
    await Promise.all(detached.map((ue) => ue.attach(ue.sgsn ?? this.pick(sgsns))));
  }

  /** Each call that shares the UE may be about to take one of its eleven NSAPIs. */
  hasRoom(ue) {
    return ue.contexts.size <= 11 - CALLS;
  }

  /** For an AF that has been stopped, so that no BYE reaches the PDF. */
  forgetCalls() {
    for (const call of this.model.calls) {
      call.af?.bye().catch(() => {});
      Object.assign(call, { ending: 'forgotten', af: undefined });
    }
  }

  /** One event for each call, all at once. */
  async playEvents() {
    const events = this.model.calls.map(
      (call) => (!call.ending || this.pick([true, false, false])) && this.playOneOf(CALL_EVENTS, call),
    );
    for (const { status, reason } of await this.network.withPatience(Promise.allSettled(events)))
      if (status === 'rejected') throw reason;
  }

  /** Each entry of the table has its weight, when it can happen, and what it does. A fault has no `call`. */
  playOneOf(table, call) {
    const possible = Object.entries(table).flatMap(([name, [weight, isPossible]]) =>
      this.#names.has(name) && isPossible(this, call)
        ? Array(this.tally[name] ? weight : FIRST_WEIGHT).fill(name)
        : [],
    );
    if (possible.length === 0) return undefined;
    const name = this.pick(possible);
    this.history.push(`  ${call ? `call ${call.serial}: ${name}` : name.toUpperCase()}`);
    this.#count(name);
    return table[name][2](this, call);
  }

  /** As an AF would, it repeats a request that a break of Gq has swallowed. */
  async overGq(send) {
    try {
      await send();
    } catch (error) {
      if (error.name !== 'NoAnswerError' || this.gqRestored === undefined) throw error;
      await this.gqRestored;
      await send();
    }
  }

  /** Waits until every party, but those named, holds what the model says. Gates play no part in that. */
  agree(...except) {
    this.model.settle();
    return compareState(this, except);
  }

  async compare(...except) {
    await this.agree(...except);
    for (const fate of await comparePackets(this)) this.#count(fate);
  }

  async #playRound() {
    this.history.push(`round ${this.round}`);
    this.#replaceCalls();
    await (this.#random.below(2) === 0 ? this.playOneOf(ALL_FAULTS) : this.playEvents());
    await this.compare();
  }

  async #finish() {
    const { model, network } = this;
    this.history.push('the end');
    if (!model.isGoUp) await restoreGo(this);
    if (!model.isGqUp) await restoreGq(this);
    await this.agree();
    await Promise.all(model.calls.map(({ af }) => af?.bye()));
    for (const call of model.calls) call.ending ??= 'bye';
    await this.compare();
    await passTime(this);
    await this.compare();
    await Promise.all([...this.ues, ...network.access.markerUes].map((ue) => ue.detach()));
    assertEmpty(this);
  }

  #count(name) {
    this.tally[name] = (this.tally[name] ?? 0) + 1;
  }

  #replaceCalls() {
    const { model, network } = this;
    const isEnforced = ({ bearers, byAddress }) => bearers.size > 0 || byAddress?.closed.size > 0;
    model.calls = model.calls.filter((call) => !call.ending || call.isKnown || isEnforced(call));
    while (model.calls.filter(({ ending }) => !ending).length < CALLS) {
      const serial = this.#serial++;
      const released = this.#names.has(SAME_PORTS) && model.calls.find((call) => this.#leavesPorts(call));
      const { ue, firstPort } = released || {
        ue: this.pick(this.ues),
        firstPort: 10_000 + 8 * (serial % 1000),
      };
      // An AF that waits to be asked names no address.
      const options = this.pick(AF_OPTIONS.filter(({ defer }) => !(defer && this.#bindByAddress)));
      const call = Object.assign(new ModelCall(serial, ue, firstPort, this.#bindByAddress), {
        af: network.af.addCall(options),
        isAsked: options.defer || options.subscribe.includes('service-information-request'),
        /** How many far ends have answered. */
        answers: 0,
        /** Every context that it has had, and the last of each line. */
        activated: [],
        contexts: [],
        /** What the AF believes of each line's bearer. */
        heard: {},
      });
      if (released) this.#count(SAME_PORTS);
      this.history.push(
        `  call ${serial} is at ${ue.address}:${firstPort}${call.isAsked ? ', and its AF is asked' : ''}`,
      );
      model.calls.push(call);
      void listen(call);
    }
  }

  /**
   * Whether it is the last call on its ports, and has been released while its bearers await their revocation.
   */
  #leavesPorts(call) {
    const { ending, isKnown, liveBearers, firstPort } = call;
    const isLast = this.model.calls.findLast((each) => each.firstPort === firstPort) === call;
    const isClosed = liveBearers.length > 0 && liveBearers.every(({ open }) => open.size === 0);
    return ending && !isKnown && isLast && isClosed && this.model.isGoUp;
  }
}

async function listen(call) {
  const { af, heard } = call;
  for (;;) {
    const event = await af.nextEvent({ timeout: 2 ** 30 }).catch(() => undefined);
    if (event === undefined) return;
    if (event.type === 'service-information-request') call.onAsked?.();
    for (const { component } of event.flows ?? []) {
      if (event.type === 'release-of-bearer') delete heard[component - 1];
      else heard[component - 1] = event.type === 'loss-of-bearer' ? 'lost' : 'up';
    }
  }
}
