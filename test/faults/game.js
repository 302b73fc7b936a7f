// Plays random events and faults on the real network and on the model, and compares the two after each.
import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { Random } from '../../dist/measure/random.js';
import { until } from '../support/sockets.js';
import { EVENTS } from './calls.js';
import { eventsFor, MAX_DIALOGUES } from './events.js';
import { A_WHILE, faultsFor } from './faults.js';
import { Model, ModelCall } from './model.js';
import { NEVER, Network } from './network.js';

const UES = 3;
const CALLS = 5;

/** Only the faults that the model knows of end a session or a context. */
const SETTINGS = {
  pep: { cacheLifetime: NEVER },
  timers: { retention: NEVER, report: A_WHILE, sessionRelease: A_WHILE, mediaRemoval: A_WHILE },
  gq: { timers: { answer: NEVER, retention: NEVER, termination: NEVER, idle: NEVER } },
};

export class Game {
  model = new Model();
  /** What has been played, for the report of a failure. */
  story = [];
  /** How often each event and fault has been played, and each fate of a packet seen. */
  tally = {};
  isGoBreaking = false;
  isTableFull = false;
  /** Set while Gq breaks under way. */
  gqRestored;
  #random;
  #ues;
  #serial = 0;

  constructor(seed) {
    this.#random = new Random(Math.imul(seed, 0x9e3779b1));
    this.#ues = Array.from({ length: UES }, (_, index) => ({
      address: `10.46.0.${index + 1}`,
      // Each call that shares the UE may be about to take one of its eleven NSAPIs.
      hasRoom: () =>
        this.model.bearers.filter(({ context }) => context.ipv4 === `10.46.0.${index + 1}`).length <=
        10 - CALLS,
    }));
  }

  get isGoInDoubt() {
    return !this.model.isGoUp || this.isGoBreaking;
  }

  get isGqInDoubt() {
    return !this.model.isGqUp || this.gqRestored !== undefined;
  }

  /** Plays rounds for as long as `goesOn` says so. */
  async play(goesOn) {
    this.network = await Network.start(SETTINGS);
    try {
      await this.attach();
      for (let round = 0; goesOn(round); round++) {
        this.#replaceCalls();
        const isFault = this.#random.below(5) < 2;
        await (isFault ? this.#do(this.pick(faultsFor(this.model))) : this.playEvents());
        await this.agree();
        await this.comparePackets();
        this.story.push('');
      }
    } catch (error) {
      // In case stopping fails too.
      this.story.push(error.message);
      throw error;
    } finally {
      await this.network.stop();
      this.forgetCalls();
    }
  }

  pick(items) {
    return this.#random.pick(items);
  }

  async attach() {
    for (const [index, ue] of this.#ues.entries()) ue.primary = await this.network.access.attach(index + 1);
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
    const events = this.model.calls.map((call) => {
      const possible = eventsFor(call, this.model);
      return (
        possible.length > 0 &&
        (!call.ending || this.pick([true, false, false])) &&
        this.#do(this.pick(possible), call)
      );
    });
    for (const { status, reason } of await this.network.withPatience(Promise.allSettled(events)))
      if (status === 'rejected') throw reason;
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

  /** Waits until every party holds what the model says. Gates play no part in that. */
  async agree({ events = true } = {}) {
    this.model.settle();
    let views;
    await until(() => {
      views = [this.#actual(events), this.#expected(events)];
      return isDeepStrictEqual(...views);
    }).catch(() => assert.deepEqual(...views));
  }

  #do({ name, act }, call) {
    this.story.push(call ? `call ${call.serial}: ${name}` : name.toUpperCase());
    this.#count(name);
    return act(this, call);
  }

  #count(name) {
    this.tally[name] = (this.tally[name] ?? 0) + 1;
  }

  #replaceCalls() {
    const { model, network } = this;
    model.calls = model.calls.filter((call) => !call.ending || call.isKnown || call.bearers.size > 0);
    while (model.calls.filter(({ ending }) => !ending).length < CALLS) {
      const call = new ModelCall(this.#serial++ % 1000, this.pick(this.#ues));
      const af = network.af.addCall({ subscribe: EVENTS });
      model.calls.push(Object.assign(call, { af, contexts: [], heard: {} }));
      void listen(call);
    }
  }

  #expected(hasEvents) {
    const { calls, bearers, isGqUp } = this.model;
    const statusesOf = (call) =>
      Object.fromEntries(
        [...call.bearers].map(([line, { isLostAtPdf }]) => [line, isLostAtPdf ? 'lost' : 'up']),
      );
    return {
      errors: [],
      isGoQuiet: this.model.isGoUp,
      sessions: calls.filter(({ isKnown }) => isKnown).length,
      pdf: calls.reduce((sum, call) => sum + call.bearers.size, 0),
      pep: bearers.length,
      ggsn: bearers.length,
      table: bearers.length,
      calls: calls.map((call) => ({
        serial: call.serial,
        ending: call.ending ?? 'none',
        sgsn: call.contexts.flatMap((_, line) =>
          call.bearers.has(line) && !call.bearers.get(line).isGone ? line : [],
        ),
        af: hasEvents && isGqUp && !call.ending && statusesOf(call),
      })),
    };
  }

  #actual(hasEvents) {
    const { network, model } = this;
    return {
      errors: network.errors,
      isGoQuiet: network.isGoQuiet,
      ...network.counts(),
      calls: model.calls.map(({ serial, af, contexts, heard, ending }) => ({
        serial,
        ending: af ? (af.ending ?? 'none') : 'forgotten',
        sgsn: contexts.flatMap((context, line) => (context.ending ? [] : line)),
        af: hasEvents && model.isGqUp && !ending && { ...heard },
      })),
    };
  }

  /** Probes RTP and RTCP of every line both ways, towards every far end that the call may have had. */
  async comparePackets() {
    const probes = this.model.calls.flatMap((call) =>
      call.state.media.flatMap((_, line) => {
        const context = call.contexts[line];
        const farPorts = context
          ? Array.from({ length: MAX_DIALOGUES }, (_, each) => call.farPort(line, each))
          : [];
        const probe = (way, port) => ({ call, line, gate: `${way} ${port}`, ue: call.ue.address, port });
        return [0, 1].flatMap((offset) => [
          probe('down', call.uePort(line) + offset),
          ...farPorts.map((port) => ({ ...probe('up', port + offset), context })),
        ]);
      }),
    );
    const fates = await this.network.access.probe(probes);
    const wrong = probes.flatMap(({ call, line, gate }, index) => {
      const places = new Map([
        [false, 'dropped'],
        [true, 'on its bearer'],
        [call.contexts[line]?.teids.downlink, 'on its bearer'],
        [call.ue.primary.teids.downlink, 'on the primary'],
      ]);
      const [actual, expected] = [
        places.get(fates[index]) ?? 'elsewhere',
        this.model.fateOf(call, line, gate),
      ];
      this.#count(actual);
      return actual === expected ? [] : `call ${call.serial}, ${gate}: ${actual}, not ${expected}`;
    });
    assert.deepEqual(wrong, []);
  }
}

/** Keeps up what the AF believes of each line's bearer, until the call ends. */
async function listen({ af, heard }) {
  for (;;) {
    const event = await af.nextEvent({ timeout: 2 ** 30 }).catch(() => undefined);
    if (event === undefined) return;
    for (const { component } of event.flows ?? []) {
      if (event.type === 'release-of-bearer') delete heard[component - 1];
      else heard[component - 1] = event.type === 'loss-of-bearer' ? 'lost' : 'up';
    }
  }
}
