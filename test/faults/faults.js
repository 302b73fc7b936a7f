// The faults of the model-based test. Each is done to the real network, and to the model.
import { setImmediate } from 'node:timers/promises';

/** The PDF's timers for a report, a released session and removed media. Nothing else lets so much time pass. */
export const A_WHILE = 100_000;

async function passTime(game) {
  await game.network.clocks.pdf.advance(A_WHILE);
  game.model.passTime();
}

/** A GGSN says nothing of a recovery while it was away, so the PDF concludes it after a time. */
async function restoreGo(game) {
  await game.network.restoreGo();
  game.model.isGoUp = true;
  for (const call of game.model.calls)
    if (!call.isKnown) for (const bearer of call.bearers.values()) bearer.isRevoked = true;
  await game.agree({ events: false });
  await game.comparePackets();
  await passTime(game);
}

async function restoreGq(game) {
  await game.network.restoreGq();
  // Until the PDF repeats what the AF has missed.
  await game.network.clocks.pdf.advance(1000);
  game.model.isGqUp = true;
}

/** Breaks a link while the calls' messages are on their way. */
async function breakDuringEvents(game, cut) {
  const events = game.playEvents();
  events.catch(() => {});
  for (let turns = game.pick([0, 1, 2, 3, 4, 6, 9]); turns > 0; turns--) await setImmediate();
  await cut();
  return { events };
}

function loseBearers({ model }) {
  for (const bearer of model.bearers) bearer.isGone = true;
}

const isWhole = ({ isGoUp, isGqUp }) => isGoUp && isGqUp;

/** Each has its weight, when it can happen, and what it does. */
const FAULTS = {
  'time passes': [6, () => true, passTime],
  'Go is cut': [
    4,
    ({ isGoUp }) => isGoUp,
    async ({ network, model }) => {
      await network.cutGo();
      model.isGoUp = false;
    },
  ],
  'Go is restored': [24, ({ isGoUp }) => !isGoUp, restoreGo],
  'Go breaks under way': [
    5,
    isWhole,
    async (game) => {
      game.isGoBreaking = true;
      const { events } = await breakDuringEvents(game, () => game.network.cutGo());
      await events;
      game.isGoBreaking = false;
      game.model.isGoUp = false;
      game.model.settle();
      await restoreGo(game);
    },
  ],
  'Gq is cut': [
    3,
    ({ isGqUp }) => isGqUp,
    async ({ network, model }) => {
      await network.cutGq();
      model.isGqUp = false;
    },
  ],
  'Gq is restored': [24, ({ isGqUp }) => !isGqUp, restoreGq],
  'Gq breaks under way': [
    5,
    isWhole,
    async (game) => {
      let resolve;
      game.gqRestored = new Promise((restored) => (resolve = restored));
      const { events } = await breakDuringEvents(game, () => game.network.cutGq());
      await restoreGq(game);
      resolve();
      await events;
      game.gqRestored = undefined;
    },
  ],
  'the table is full': [
    3,
    isWhole,
    async (game) => {
      await game.network.fillTable();
      game.isTableFull = true;
      await game.playEvents();
      await game.agree();
      game.isTableFull = false;
      await game.network.emptyTable();
    },
  ],
  'the PDF restarts': [
    1,
    () => true,
    async (game) => {
      const { model, network } = game;
      await network.restartPdf();
      Object.assign(model, { isGoUp: true, isGqUp: true });
      for (const call of model.calls) call.owesAbort ||= call.isKnown;
      loseBearers(game);
    },
  ],
  'the GGSN restarts': [
    1,
    () => true,
    async (game) => {
      await game.network.restartGgsn();
      game.model.isGoUp = true;
      loseBearers(game);
      await game.attach();
    },
  ],
  'the SGSN restarts': [
    1,
    () => true,
    async (game) => {
      await game.network.access.restartSgsn();
      loseBearers(game);
      await game.attach();
    },
  ],
  'the AF restarts': [
    1,
    () => true,
    async (game) => {
      await game.network.restartAf();
      game.model.isGqUp = true;
      game.forgetCalls();
    },
  ],
};

/** The name and the action of each fault that can happen now, as often as its weight. */
export function faultsFor(model) {
  return Object.entries(FAULTS).flatMap(([name, [weight, isPossible, act]]) =>
    isPossible(model) ? Array(weight).fill({ name, act }) : [],
  );
}

export const FAULT_NAMES = Object.keys(FAULTS);
