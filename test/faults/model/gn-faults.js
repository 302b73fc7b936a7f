// What goes wrong on Gn, and what SGSNs may lawfully do at an awkward time. Each is done to the real network,
// and to the model.

import assert from 'node:assert/strict';
import { canActivate, outcomeOf, requestBearer } from './events.js';
import { ALL_HOPS, areLinksUp, passTime, passTurns } from './faults.js';
import { Ue } from './ue.js';

/** The GGSN's default wait for a response. */
const T3_RESPONSE = 3000;

const [NON_EXISTENT, FIRST_VISITOR] = [192, 100];

const isUnknownContext = ({ cause }) => cause === NON_EXISTENT;
const otherSgsn = ({ network }, ue) => network.access.sgsns.find((sgsn) => sgsn !== ue.sgsn);
const activatable = (run) => run.model.calls.filter((call) => canActivate(run, call));
const canAwaitDecision = (run) => areLinksUp(run) && activatable(run).length > 0;

async function restartSgsn(run, sgsn) {
  const ues = [...sgsn.ues];
  sgsn.restart();
  run.model.loseBearersOf(ues);
  await run.attach();
}

/** Requests with the old restart counter arrive after those with the new one (TS 23.007 §18). */
async function restartBeforeOldRequests(run) {
  const { sgsn } = run.pick(run.ues);
  const old = sgsn.answered.slice(-10);
  await restartSgsn(run, sgsn);
  for (const { request } of old) void sgsn.exchange(request);
  await sgsn.echo();
}

async function attachElsewhere(run, ue) {
  run.model.loseBearersOf([ue]);
  await ue.attach(otherSgsn(run, ue));
}

/** `overtake` gets a context whose Create waits for the PDF. That Create must then leave no context. */
async function whilePdfDecides(run, overtake) {
  const { go, access } = run.network;
  go.hold('server');
  const call = run.pick(activatable(run));
  const { context, lines, response } = requestBearer(run, call);
  response.catch(() => {});
  await access.echo();
  await passTurns(run.pick([0, 2, ALL_HOPS]));
  await overtake(context, call, lines);
  go.release('server');
}

/** The two take effect in the order of their arrival, so the AF hears of a bearer and of its release. */
async function deleteUnfinished(context, call, lines) {
  await outcomeOf(context.deactivate(), isUnknownContext);
  call.addBearer(context, lines).isGone = true;
}

/** Loses, repeats and delays datagrams of both directions during the events and the revocations. */
async function impairGtp(run) {
  const { access, clocks } = run.network;
  const delayed = [];
  const fates = [
    () => {},
    (deliver) => delayed.push(deliver),
    (deliver) => [deliver(), deliver()],
    (deliver) => [deliver(), delayed.push(deliver)],
    ...Array(3).fill((deliver) => deliver()),
  ];
  for (const sgsn of access.sgsns) sgsn.impair = (deliver) => run.pick(fates)(deliver);
  await run.playEvents();
  await run.agree('sgsn');
  await passTime(run);
  await run.agree('sgsn');
  await access.echo();
  for (const sgsn of access.sgsns) sgsn.impair = undefined;
  for (const deliver of delayed.reverse()) deliver();
  await access.echo();
  await clocks.ggsn.advance(T3_RESPONSE);
  await access.echo();
}

/** A duplicate gets the same response, whatever has happened since (TS 29.060 §7.6). */
async function repeatRequests(run) {
  const { sgsns } = run.network.access;
  for (const sgsn of sgsns) sgsn.answered = [];
  for (let count = 0; count < 2; count++) {
    await run.playEvents();
    await run.agree();
    const ue = run.pick(run.ues);
    await ue.handOver(otherSgsn(run, ue));
  }
  for (const sgsn of sgsns)
    for (const { request, response } of sgsn.answered)
      assert.deepEqual(await sgsn.exchange(request), response);
}

/** The UEs delete the revoked contexts themselves. The GGSN's repeats must not hit their successors. */
async function loseDeletes(run) {
  const { access, clocks } = run.network;
  const before = run.model.bearers;
  for (const sgsn of access.sgsns) sgsn.ignoresRequests = true;
  await passTime(run);
  await run.agree('sgsn');
  for (const { isGone, context } of before)
    if (isGone) await outcomeOf(context.deactivate(), isUnknownContext);
  await run.playEvents();
  await run.agree('sgsn');
  await access.echo();
  for (const sgsn of access.sgsns) sgsn.ignoresRequests = false;
  await clocks.ggsn.advance(T3_RESPONSE);
  await access.echo();
}

/** The SGSN has lost these contexts, and gives the downlink TEID of each to a new subscriber. */
async function reuseTeids(run, sgsn, contexts) {
  const visitors = contexts.map((_, index) => new Ue(FIRST_VISITOR + index));
  await Promise.all(visitors.map((ue, index) => ue.attach(sgsn, contexts[index].teids.downlink)));
  const { ue } = contexts[0];
  const rtcpPorts = run.model.calls.flatMap((call) =>
    call.state.media.map((_, line) => call.uePort(line) + 1),
  );
  const fates = await run.network.access.probe(rtcpPorts.map((port) => ({ ue: ue.address, port })));
  assert.ok(
    !fates.some((fate) => visitors.includes(fate.ue)),
    `packets for ${ue.address} reach another subscriber`,
  );
  await run.compare();
  await Promise.all(visitors.map((ue) => ue.detach()));
}

/** Each has its weight, when it can happen, and what it does. */
export const GN_FAULTS = {
  'GTP-C is lost, repeated and delayed': [5, areLinksUp, impairGtp],
  'old GTP-C requests come again': [2, areLinksUp, repeatRequests],
  "the GGSN's Deletes are lost": [
    4,
    (run) => areLinksUp(run) && run.model.calls.some((call) => !call.isKnown && call.bearers.size > 0),
    loseDeletes,
  ],
  'a UE changes its SGSN': [
    5,
    () => true,
    (run) => {
      const ue = run.pick(run.ues);
      return ue.handOver(otherSgsn(run, ue));
    },
  ],
  'an SGSN restarts': [1, () => true, (run) => restartSgsn(run, run.pick(run.ues).sgsn)],
  'requests from before an SGSN restart arrive': [1, () => true, restartBeforeOldRequests],
  'the SGSN restarts while the PDF decides': [
    2,
    canAwaitDecision,
    (run) => whilePdfDecides(run, ({ ue }) => restartSgsn(run, ue.sgsn)),
  ],
  'the SGSN changes while the PDF decides': [
    4,
    canAwaitDecision,
    (run) =>
      whilePdfDecides(run, (context) => {
        context.forget();
        return context.ue.handOver(otherSgsn(run, context.ue));
      }),
  ],
  'the UE attaches anew while the PDF decides': [
    1,
    canAwaitDecision,
    (run) => whilePdfDecides(run, ({ ue }) => attachElsewhere(run, ue)),
  ],
  'a Delete comes while the PDF decides': [
    3,
    canAwaitDecision,
    (run) => whilePdfDecides(run, deleteUnfinished),
  ],
  "a bearer's TEID goes to another UE": [
    2,
    ({ model }) => model.bearers.length > 0,
    (run) => {
      const bearer = run.pick(run.model.bearers);
      bearer.context.forget();
      bearer.isGone = true;
      return reuseTeids(run, bearer.context.ue.sgsn, [bearer.context]);
    },
  ],
  "all of a UE's TEIDs go to others": [
    1,
    () => true,
    async (run) => {
      const ue = run.pick(run.ues);
      const contexts = [...ue.contexts];
      ue.forget();
      run.model.loseBearersOf([ue]);
      await reuseTeids(run, ue.sgsn, contexts);
      await run.attach();
    },
  ],
};
