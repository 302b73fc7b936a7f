// The events of a call. Each is done to the real AF or UE, and to the model.

import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { readQos } from '../../../dist/protocols/gtp/qos.js';
import { conversational } from '../../support/go-network.js';
import { bothWays } from '../../support/media.js';
import { FAR_END } from '../../support/traffic.js';
import { RATE, sdp } from '../calls.js';

const MAX_LINES = 3;
export const MAX_DIALOGUES = 3;

const offerOf = (call, media) =>
  sdp(
    call.ue.address,
    media.map((mode, line) => (mode === 'removed' ? { port: 0 } : { port: call.uePort(line), mode })),
    call.rate,
  );

const answerOf = (call, media, dialogue) =>
  sdp(
    FAR_END[4],
    media.map((mode, line) => ({ port: mode === 'removed' ? 0 : call.farPort(line, dialogue) })),
    call.rate,
  );

const linesOf = ({ state: { media } }, isWanted) => [...media.keys()].filter((line) => isWanted(media[line]));
const liveLines = (call) => linesOf(call, (mode) => mode !== 'removed');
const removedLines = (call) => linesOf(call, (mode) => mode === 'removed');
const freeLines = (call) => liveLines(call).filter((line) => !call.bearerOf(line));

/** Gives the error of a request that failed, which must be one that the present faults explain. */
export async function outcomeOf(request, isExplained) {
  try {
    await request;
  } catch (error) {
    if (isExplained(error)) return error;
    throw error;
  }
}

/**
 * Success says that the gates have moved, which they cannot while Go is down. A revoked bearer need open
 * none.
 */
function assertUnmoved(call, bearer) {
  const wanted = [...call.openOn(bearer)].filter((gate) => !bearer.isRevoked || bearer.open.has(gate));
  assert.deepEqual(
    bearer.open,
    new Set(wanted),
    `call ${call.serial} got 2001 for gates that have not moved`,
  );
}

/** Whether a decision for the bearer has failed since that message. Only the GGSN can say what fits its table. */
function hasFailed(goMessages, since, { context }) {
  const isCharged = ({ go }) =>
    go?.charging && Buffer.from(go.charging.gcid).readUInt32BE() === context.chargingId;
  const { handle } = goMessages.findLast(isCharged);
  return goMessages.slice(since).some((each) => each.handle === handle && each.name === 'RPT failure');
}

/** Sends an AAR, again if a break of Gq swallows it. Says whether it was accepted. */
async function authorise(run, call, change, send) {
  const next = { ...call.state, ...change };
  const isExplained = ({ resultCode }) => resultCode === 5012 && (run.isGoInDoubt || run.isTableFull);
  const earlier = run.network.goMessages.length;
  const failure = await outcomeOf(run.overGq(send), isExplained);
  const wanted = call.gatesOf(next);
  const wouldClose = (bearer) => [...call.openOn(bearer)].some((gate) => !wanted.has(gate));
  if (failure && run.isTableFull)
    for (const bearer of call.bearers)
      bearer.isRevoked ||= wouldClose(bearer) && hasFailed(run.network.goMessages, earlier, bearer);
  call.update(next, !failure);
  if (!failure && !run.model.isGoUp) for (const bearer of call.bearers) assertUnmoved(call, bearer);
  if (!failure && !run.model.isGoUp && call.byAddress)
    assert.deepEqual(
      call.closedByAddress,
      call.byAddress.closed,
      `call ${call.serial} got 2001 with Go down`,
    );
  return !failure;
}

/** A re-INVITE. Its offer stays open if the AAR for its answer fails. */
async function renegotiate(run, call, media, options) {
  await call.af.offer(offerOf(call, media), { from: 'ue' });
  call.openOffer = media;
  await answerOpenOffer(run, call, options);
}

const changeLine = (run, call, lines, mode) =>
  renegotiate(run, call, call.state.media.with(run.pick(lines), mode));

async function answerOpenOffer(run, call, options) {
  const { af, state, openOffer: media } = call;
  const committed = options?.provisional ? state.media : undefined;
  const send = () => af.answer(answerOf(call, media, state.dialogues[0]), options);
  if (await authorise(run, call, { media, committed }, send)) call.openOffer = undefined;
}

/** Enables every line, and adds one if there is room. */
function renegotiateProvisionally(run, call) {
  const length = Math.min(call.state.media.length + 1, MAX_LINES);
  return renegotiate(run, call, Array(length).fill('sendrecv'), { provisional: true });
}

/** The media of before come back, and those that the re-INVITE added are removed (RFC 3261 §14.1). */
async function decline(run, call) {
  const { media, committed } = call.state;
  const change = { media: media.map((_, line) => committed[line] ?? 'removed'), committed: undefined };
  call.isDeclining = !(await authorise(run, call, change, () => call.af.finalError(603)));
}

async function answer(run, call) {
  const { media, dialogues } = call.state;
  const dialogue = dialogues.length;
  const send = () => call.af.answer(answerOf(call, media, dialogue), { dialogue: String(dialogue) });
  call.answers = dialogue + 1;
  await authorise(run, call, { dialogues: [...dialogues, dialogue] }, send);
}

const canSignal = ({ model }, call) => model.isGqUp && !call.ending;
const isEarly = (run, call) =>
  canSignal(run, call) && !call.state.isConfirmed && call.state.dialogues.length > 0;
const isConfirmed = (run, call) =>
  canSignal(run, call) && call.state.isConfirmed && !call.openOffer && !call.state.committed;
const awaitsFinalResponse = (run, call) => canSignal(run, call) && call.state.committed;
const hasOpenOffer = (run, call) => canSignal(run, call) && call.openOffer;

/** Those that leave the call and its lines as they are, and so may cross any request of the UE's. */
const GATE_EVENTS = {
  fork: [3, (run, call) => isEarly(run, call) && call.state.dialogues.length < MAX_DIALOGUES, answer],
  'early media': [
    2,
    (run, call) => isEarly(run, call) && call.state.dialogues.length === 1,
    (run, call) =>
      authorise(run, call, { hasEarlyMedia: true }, () => call.af.allowEarlyMedia(['uplink', 'downlink'])),
  ],
  confirm: [
    7,
    isEarly,
    (run, call) => {
      const dialogue = run.pick(call.state.dialogues);
      const send = () => call.af.confirm({ dialogue: String(dialogue) });
      return authorise(run, call, { isConfirmed: true, dialogues: [dialogue] }, send);
    },
  ],
  hold: [
    5,
    isConfirmed,
    (run, call) => changeLine(run, call, liveLines(call), run.pick(['sendonly', 'recvonly', 'inactive'])),
  ],
  resume: [
    5,
    (run, call) =>
      isConfirmed(run, call) && liveLines(call).some((line) => call.state.media[line] !== 'sendrecv'),
    (run, call) =>
      renegotiate(
        run,
        call,
        call.state.media.map((mode) => (mode === 'removed' ? mode : 'sendrecv')),
      ),
  ],
};

const SIP_EVENTS = {
  offer: [
    9,
    (run, call) => canSignal(run, call) && !call.isOffered,
    async (run, call) => {
      call.state.media = Array(run.pick([1, 2])).fill('sendrecv');
      await call.af.offer(offerOf(call, call.state.media), { from: 'ue' });
      call.isOffered = true;
    },
  ],
  answer: [20, (run, call) => canSignal(run, call) && call.isOffered && !call.isKnown, answer],
  ...GATE_EVENTS,
  'answer again': [2, hasOpenOffer, answerOpenOffer],
  'withdraw the offer': [
    2,
    hasOpenOffer,
    (run, call) => {
      call.openOffer = undefined;
      return authorise(run, call, {}, () => call.af.finalError(500));
    },
  ],
  'change the bandwidth': [
    2,
    isConfirmed,
    (run, call) => {
      call.rate = call.rate === RATE / 2 ? RATE : RATE / 2;
      return renegotiate(run, call, call.state.media);
    },
  ],
  'add media': [
    4,
    (run, call) => isConfirmed(run, call) && call.state.media.length < MAX_LINES,
    (run, call) => renegotiate(run, call, [...call.state.media, 'sendrecv']),
  ],
  'remove media': [
    3,
    (run, call) => isConfirmed(run, call) && liveLines(call).length > 1,
    (run, call) => changeLine(run, call, liveLines(call), 'removed'),
  ],
  'add removed media again': [
    6,
    (run, call) => isConfirmed(run, call) && removedLines(call).length > 0,
    (run, call) => changeLine(run, call, removedLines(call), 'sendrecv'),
  ],
  're-INVITE with a provisional answer': [2, isConfirmed, renegotiateProvisionally],
  're-INVITE accepted': [
    4,
    (run, call) => awaitsFinalResponse(run, call) && !call.isDeclining,
    (run, call) => authorise(run, call, { committed: undefined }, () => call.af.confirm()),
  ],
  're-INVITE declined': [4, awaitsFinalResponse, decline],
  bye: [
    1,
    (_, call) => call.isKnown && !call.ending,
    async (run, call) => {
      const isExplained = ({ name, resultCode }) =>
        name === 'NoAnswerError' ? run.isGqInDoubt : resultCode === 5012 && run.isGoInDoubt;
      await outcomeOf(call.af.bye(), isExplained);
      call.ending = 'bye';
    },
  ],
};

/** What the UE asks for, for a bearer with those lines. */
function requestFor({ af }, lines) {
  const flows = lines.flatMap((line) => [1, 2].map((flow) => ({ component: line + 1, flow })));
  return { qos: conversational(RATE * lines.length), binding: { token: af.token, flows } };
}

/** An AF that is asked after a refused AAR says again what stood before, which the model does not follow. */
const canBind = (call) => call.isKnown && !call.ending && !(call.isAsked && call.isInDoubt);

export const canActivate = (run, call) => canBind(call) && freeLines(call).length > 0 && run.hasRoom(call.ue);

/** One of the lines that have no bearer, or all of them. */
const someFreeLines = (run, call) => run.pick([[run.pick(freeLines(call))], freeLines(call)]);

export function requestBearer(run, call, lines = someFreeLines(run, call)) {
  return { lines, ...call.ue.activateSecondary(requestFor(call, lines)) };
}

const isTableFull = (run, { cause }) => run.isTableFull && cause === 212;

/** The codes are those of TS 29.207 Annex D. */
const isRefusalExplained = (run, call) => (error) =>
  isTableFull(run, error) ||
  (run.isGoInDoubt && error.policyCode === 5) ||
  (run.isGqInDoubt && call.isAsked && error.policyCode === 1);

async function activate(run, call, wantedLines) {
  const { context, lines, response } = requestBearer(run, call, wantedLines);
  if (await outcomeOf(response, isRefusalExplained(run, call))) return;
  call.addBearer(context, lines);
  call.activated.push(context);
  for (const line of lines) call.contexts[line] = context;
}

/** The AAR leaves with the activation, or just behind the RAA that the activation draws from the AF. */
async function activateDuringSipEvent(run, call) {
  const asked = new Promise((resolve) => (call.onAsked = resolve));
  const activation = activate(run, call);
  if (call.isAsked && run.pick([true, true, false]))
    await Promise.race([asked, activation]).then(() => setImmediate());
  await Promise.all([activation, run.playOneOf(GATE_EVENTS, call)]);
}

/**
 * The maximum bit rate goes to 0 kbit/s, or back to what it was. Neither needs the PDF (TS 29.207 §4.3.1.5).
 */
async function setLoss(run, bearer, isLost) {
  const { context } = bearer;
  if (isLost) bearer.qosBeforeLoss = readQos(context.qos);
  const qos = { ...bearer.qosBeforeLoss, ...(isLost && { maximumRate: bothWays(0) }) };
  if (!(await outcomeOf(context.modify({ qos }), (error) => isTableFull(run, error)))) bearer.isLost = isLost;
}

const lostBearers = (call) => call.liveBearers.filter(({ isLost }) => isLost);
const workingBearers = (call) => call.liveBearers.filter(({ isLost }) => !isLost);
const rebindable = (call) => call.liveBearers.filter(({ keptLines }) => keptLines.length > 0);

const canRebind = (run, call) =>
  run.isHealthy && canBind(call) && !call.isInDoubt && rebindable(call).length > 0;

/** The UE names the flows that it still has, which saves a bearer that has lost some (TS 29.207 §5.2.1.3). */
async function rebind(run, call) {
  const bearer = run.pick(rebindable(call));
  const lines = bearer.keptLines;
  await bearer.context.modify(requestFor(call, lines));
  Object.assign(bearer, { lines, removed: new Set(), isLost: false });
}

const BEARER_EVENTS = {
  bearer: [8, canActivate, activate],
  'bearer during a SIP event': [
    8,
    (run, call) => run.isHealthy && canActivate(run, call),
    activateDuringSipEvent,
  ],
  'bearer modification': [2, canRebind, rebind],
  'a medium moves to a new bearer': [
    1,
    (run, call) => canRebind(run, call) && run.hasRoom(call.ue),
    (run, call) => activate(run, call, [run.pick(run.pick(rebindable(call)).keptLines)]),
  ],
  'bearer loss': [
    1,
    (_, call) => workingBearers(call).length > 0,
    (run, call) => setLoss(run, run.pick(workingBearers(call)), true),
  ],
  'bearer recovery': [
    4,
    (_, call) => lostBearers(call).length > 0,
    (run, call) => setLoss(run, run.pick(lostBearers(call)), false),
  ],
  'bearer release': [
    1,
    (_, call) => call.liveBearers.length > 0,
    async (run, call) => {
      const bearer = run.pick(call.liveBearers);
      await bearer.context.deactivate();
      bearer.isGone = true;
    },
  ],
};

/** Each has its weight, when it can happen, and what it does. */
export const CALL_EVENTS = { ...SIP_EVENTS, ...BEARER_EVENTS };

/** What every run plays. */
export const BASIC_EVENTS = ['offer', 'answer', 'confirm', 'bearer', 'hold', 'resume', 'bye', 'time passes'];
