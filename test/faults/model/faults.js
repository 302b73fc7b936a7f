// The faults of Gq, Go and the servers. Each is done to the real network, and to the model.

import { setImmediate } from 'node:timers/promises';
import { until } from '../../support/sockets.js';

/** The PDF's timers for a report, a released session and removed media. Nothing else lets so much time pass. */
export const A_WHILE = 100_000;

export async function passTime(run) {
  await run.network.clocks.pdf.advance(A_WHILE);
  run.model.passTime();
  run.duplicates.forget();
}

/** All parties share one thread, so each turn of its event loop takes their messages a hop further. */
export async function passTurns(count) {
  for (let turn = 0; turn < count; turn++) await setImmediate();
}

/** Enough for any request to get as far as it can. */
export const ALL_HOPS = 12;

/** A GGSN says nothing of a recovery while it was away, so the PDF concludes it after a time. */
export async function restoreGo(run) {
  await run.network.restoreGo();
  run.model.isGoUp = true;
  for (const call of run.model.calls)
    if (!call.isKnown) for (const bearer of call.bearers) bearer.isRevoked = true;
  await run.compare('af');
  await passTime(run);
}

export async function restoreGq(run) {
  await run.network.restoreGq();
  // Until the PDF repeats what the AF has missed.
  await run.network.clocks.pdf.advance(1000);
  run.model.isGqUp = true;
}

/** Starts an event for each call, and lets their messages get so far. */
async function startEvents(run, turns) {
  const events = run.playEvents();
  events.catch(() => {});
  await passTurns(turns);
  return { events };
}

/** `interrupt` returns when the requests that are under way can end. */
async function breakGo(run, turns, interrupt) {
  run.isGoBreaking = true;
  const { events } = await startEvents(run, turns);
  await interrupt();
  await events;
  run.isGoBreaking = false;
  run.model.isGoUp = false;
  run.model.settle();
  await restoreGo(run);
}

/** `interrupt` returns when the AF has lost its connection. */
async function breakGq(run, turns, interrupt) {
  let resolve;
  run.gqRestored = new Promise((restored) => (resolve = restored));
  const { events } = await startEvents(run, turns);
  await interrupt();
  await restoreGq(run);
  resolve();
  await events;
  run.gqRestored = undefined;
}

const someTurns = (run) => run.pick([0, 1, 2, 3, 4, 6, 9]);

/** The calls go on over the new connection, before the old one delivers. */
async function deliverLate(run, deliver) {
  await run.agree();
  await run.playEvents();
  await run.agree();
  await deliver();
}

async function abandonGq(run) {
  const { network } = run;
  let deliver;
  network.gq.hold('client');
  await breakGq(run, ALL_HOPS, () => {
    deliver = network.gq.abandon();
    return until(() => !network.client.isOpen);
  });
  await deliverLate(run, deliver);
}

async function abandonGo(run) {
  const { network } = run;
  let deliver;
  network.go.hold('client');
  await breakGo(run, ALL_HOPS, async () => {
    deliver = network.go.abandon();
    await until(() => !network.isGoUp);
    await network.restoreGo();
  });
  await deliverLate(run, deliver);
}

/** What one side sends during the events arrives late, several messages to a read. */
async function mergeData(run, relay) {
  const side = run.pick(['client', 'client', 'server']);
  let isOver = false;
  relay.hold(side);
  const events = run.playEvents().finally(() => (isOver = true));
  events.catch(() => {});
  while (!isOver) {
    relay.hold(side);
    await passTurns(ALL_HOPS);
    relay.release(side);
  }
  await events;
}

async function repeatRequests(run) {
  const { duplicates, network } = run;
  const recent = duplicates.answered.slice(-30);
  for (let count = 0; count < 4; count++) await duplicates.repeat(network.gq, run.pick(recent));
}

export const areLinksUp = ({ model }) => model.isGoUp && model.isGqUp;

/**
 * A closed gate then has to move between bearers, and nothing says what holds if the table has no room for
 * that.
 */
const arePortsShared = ({ model: { calls } }) =>
  new Set(calls.map(({ firstPort }) => firstPort)).size < calls.length;

/** Each has its weight, when it can happen, and what it does. */
export const FAULTS = {
  'time passes': [6, () => true, passTime],
  'Go is cut': [
    4,
    ({ model }) => model.isGoUp,
    async ({ network, model }) => {
      await network.cutGo();
      model.isGoUp = false;
    },
  ],
  'Go is restored': [24, ({ model }) => !model.isGoUp, restoreGo],
  'Go breaks under way': [5, areLinksUp, (run) => breakGo(run, someTurns(run), () => run.network.cutGo())],
  'Go data is merged': [6, areLinksUp, (run) => mergeData(run, run.network.go)],
  'an abandoned Go connection delivers': [3, areLinksUp, abandonGo],
  'unsolicited reports cross decisions': [
    4,
    areLinksUp,
    async (run) => {
      run.unsolicitedReports.isOn = true;
      await run.playEvents();
      await run.agree();
      run.unsolicitedReports.isOn = false;
    },
  ],
  'Gq is cut': [
    3,
    ({ model }) => model.isGqUp,
    async ({ network, model }) => {
      await network.cutGq();
      model.isGqUp = false;
    },
  ],
  'Gq is restored': [24, ({ model }) => !model.isGqUp, restoreGq],
  'Gq breaks under way': [5, areLinksUp, (run) => breakGq(run, someTurns(run), () => run.network.cutGq())],
  'Gq data is merged': [10, areLinksUp, (run) => mergeData(run, run.network.gq)],
  'an abandoned Gq connection delivers': [4, areLinksUp, abandonGq],
  'Diameter requests are repeated': [
    6,
    ({ model, duplicates }) => model.isGqUp && duplicates.answered.length > 0,
    repeatRequests,
  ],
  'the table is full': [
    3,
    (run) => areLinksUp(run) && !arePortsShared(run),
    async (run) => {
      await run.network.fillTable();
      run.isTableFull = true;
      await run.playEvents();
      await run.agree();
      run.isTableFull = false;
      await run.network.emptyTable();
    },
  ],
  'the PDF restarts': [
    1,
    () => true,
    async ({ model, network, duplicates, ues }) => {
      await network.restartPdf();
      duplicates.forget();
      Object.assign(model, { isGoUp: true, isGqUp: true });
      for (const call of model.calls) call.owesAbort ||= call.isKnown;
      model.loseBearersOf(ues);
    },
  ],
  'the GGSN restarts': [
    1,
    () => true,
    async (run) => {
      await run.network.restartGgsn();
      for (const sgsn of run.network.access.sgsns) sgsn.forgetAll();
      run.model.isGoUp = true;
      run.model.loseBearersOf(run.ues);
      await run.attach();
    },
  ],
  'the AF restarts': [
    1,
    () => true,
    async (run) => {
      await run.network.restartAf();
      run.duplicates.forget();
      run.model.isGqUp = true;
      run.forgetCalls();
    },
  ],
};
