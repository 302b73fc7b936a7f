// The events of a call. Each is done to the real AF or UE, and to the model.

import assert from 'node:assert/strict';
import { conversational } from '../support/go-network.js';
import { FAR_END } from '../support/traffic.js';
import { activateBearer, RATE, sdp } from './calls.js';

const MAX_LINES = 3;
export const MAX_DIALOGUES = 3;

const offerOf = (call, media) =>
  sdp(
    call.ue.address,
    media.map((mode, line) => (mode === 'removed' ? { port: 0 } : { port: call.uePort(line), mode })),
  );

const answerOf = (call, media, dialogue) =>
  sdp(
    FAR_END[4],
    media.map((mode, line) => ({ port: mode === 'removed' ? 0 : call.farPort(line, dialogue) })),
  );

const liveLines = ({ state }) => [...state.media.keys()].filter((line) => state.media[line] !== 'removed');
const freeLines = (call) => liveLines(call).filter((line) => !call.bearers.has(line));
const liveBearers = ({ bearers }) => [...bearers.values()].filter(({ isGone }) => !isGone);

/** Gives the error of a request that failed, which must be one that the present faults explain. */
async function outcomeOf(request, isExplained) {
  try {
    await request;
  } catch (error) {
    if (isExplained(error)) return error;
    throw error;
  }
}

/** Sends an AAR, again if a break of Gq swallows it. Says whether it was accepted. */
async function authorise(game, call, change, send) {
  const next = { ...call.state, ...change };
  const isExplained = ({ resultCode }) => resultCode === 5012 && (game.isGoInDoubt || game.isTableFull);
  const failure = await outcomeOf(game.overGq(send), isExplained);
  const wanted = call.gatesOf(next);
  const wouldClose = (line) => [...call.openOn(line)].some((gate) => !wanted.has(gate));
  if (failure && game.isTableFull)
    for (const [line, bearer] of call.bearers) bearer.isRevoked ||= wouldClose(line);
  call.update(next, !failure);
  // An AAA of success says that the gates have moved. They cannot have while Go is down.
  if (!failure && !game.model.isGoUp)
    for (const [line, { open }] of call.bearers) assert.deepEqual(call.openOn(line), open);
  return !failure;
}

/** A re-INVITE. Its offer stays open if the AAR for its answer fails. */
async function renegotiate(game, call, media) {
  await call.af.offer(offerOf(call, media), { from: 'ue' });
  call.openOffer = media;
  await answerOpenOffer(game, call);
}

async function answerOpenOffer(game, call) {
  const { af, state, openOffer: media } = call;
  const send = () => af.answer(answerOf(call, media, state.dialogues[0]));
  if (await authorise(game, call, { media }, send)) call.openOffer = undefined;
}

async function answer(game, call) {
  const { media, dialogues } = call.state;
  const dialogue = dialogues.length;
  const send = () => call.af.answer(answerOf(call, media, dialogue), { dialogue: String(dialogue) });
  await authorise(game, call, { dialogues: [...dialogues, dialogue] }, send);
}

const isRoomless = (game) => (error) => game.isTableFull && error.cause === 212;

async function setLoss(game, bearer, isLost) {
  const modification = bearer.context.modify({ qos: conversational(isLost ? 0 : RATE) });
  if (!(await outcomeOf(modification, isRoomless(game)))) bearer.isLost = isLost;
}

const isEarly = ({ state }) => !state.isConfirmed && state.dialogues.length > 0;
const isConfirmed = ({ state, openOffer }) => state.isConfirmed && !openOffer;

/** Each has its weight, when it can happen, and what it does. */
const SIP_EVENTS = {
  offer: [
    9,
    (call) => !call.isOffered,
    async (_, call) => {
      await call.af.offer(offerOf(call, call.state.media), { from: 'ue' });
      call.isOffered = true;
    },
  ],
  answer: [20, ({ isOffered, state }) => isOffered && state.dialogues.length === 0, answer],
  fork: [3, (call) => isEarly(call) && call.state.dialogues.length < MAX_DIALOGUES, answer],
  'early media': [
    2,
    (call) => isEarly(call) && call.state.dialogues.length === 1,
    (game, call) =>
      authorise(game, call, { hasEarlyMedia: true }, () => call.af.allowEarlyMedia(['uplink', 'downlink'])),
  ],
  confirm: [
    5,
    isEarly,
    (game, call) => {
      const dialogue = game.pick(call.state.dialogues);
      const send = () => call.af.confirm({ dialogue: String(dialogue) });
      return authorise(game, call, { isConfirmed: true, dialogues: [dialogue] }, send);
    },
  ],
  hold: [
    5,
    isConfirmed,
    (game, call) => {
      const mode = game.pick(['sendonly', 'recvonly', 'inactive']);
      return renegotiate(game, call, call.state.media.with(game.pick(liveLines(call)), mode));
    },
  ],
  resume: [
    5,
    (call) => isConfirmed(call) && liveLines(call).some((line) => call.state.media[line] !== 'sendrecv'),
    (game, call) =>
      renegotiate(
        game,
        call,
        call.state.media.map((mode) => (mode === 'removed' ? mode : 'sendrecv')),
      ),
  ],
  'answer again': [2, ({ openOffer }) => openOffer, answerOpenOffer],
  'withdraw the offer': [
    2,
    ({ openOffer }) => openOffer,
    (game, call) => {
      call.openOffer = undefined;
      return authorise(game, call, {}, () => call.af.finalError(500));
    },
  ],
  'add media': [
    3,
    (call) => isConfirmed(call) && call.state.media.length < MAX_LINES,
    (game, call) => renegotiate(game, call, [...call.state.media, 'sendrecv']),
  ],
  'remove media': [
    2,
    (call) => isConfirmed(call) && liveLines(call).length > 1,
    (game, call) => renegotiate(game, call, call.state.media.with(game.pick(liveLines(call)), 'removed')),
  ],
};

const OTHER_EVENTS = {
  bye: [
    1,
    (call) => call.isKnown && !call.ending,
    async (game, call) => {
      const isExplained = ({ name, resultCode }) =>
        name === 'NoAnswerError' ? game.isGqInDoubt : resultCode === 5012 && game.isGoInDoubt;
      await outcomeOf(call.af.bye(), isExplained);
      call.ending = 'bye';
    },
  ],
  bearer: [
    8,
    (call) => call.isKnown && !call.ending && freeLines(call).length > 0 && call.ue.hasRoom(),
    async (game, call) => {
      const line = game.pick(freeLines(call));
      const activation = activateBearer(call.ue.primary, call.af, line + 1);
      const isExplained = (error) => (game.isGoInDoubt && error.policyCode === 5) || isRoomless(game)(error);
      if (await outcomeOf(activation, isExplained)) return;
      const bearer = { context: await activation, isLost: false };
      call.bearers.set(line, bearer);
      call.contexts[line] = bearer.context;
      bearer.open = call.openOn(line);
    },
  ],
  'bearer loss': [
    1,
    (call) => liveBearers(call).length > 0,
    (game, call) => setLoss(game, game.pick(liveBearers(call)), true),
  ],
  'bearer recovery': [
    4,
    (call) => liveBearers(call).some(({ isLost }) => isLost),
    (game, call) => setLoss(game, game.pick(liveBearers(call).filter(({ isLost }) => isLost)), false),
  ],
  'bearer release': [
    1,
    (call) => liveBearers(call).length > 0,
    async (game, call) => {
      const bearer = game.pick(liveBearers(call));
      await bearer.context.deactivate();
      bearer.isGone = true;
    },
  ],
};

/** The name and the action of each event that can happen now, as often as its weight. */
export function eventsFor(call, { isGqUp }) {
  return Object.entries({ ...(isGqUp && !call.ending && SIP_EVENTS), ...OTHER_EVENTS }).flatMap(
    ([name, [weight, isPossible, act]]) => (isPossible(call) ? Array(weight).fill({ name, act }) : []),
  );
}

export const EVENT_NAMES = Object.keys({ ...SIP_EVENTS, ...OTHER_EVENTS });
