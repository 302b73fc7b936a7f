import { quote } from '../../base/text.js';
import type { Packet } from '../../engine/api.js';
import type { Step } from '../../engine/classifiers/scan.js';
import type { Inquiry } from '../../engine/engine.js';
import { describeDecision, describeStep } from '../../engine/explain.js';
import type { Rule, UeModel } from '../../engine/model/model.js';
import type { Ggsn } from '../../ggsn/ggsn.js';
import type { ExplanationView, GateView, UeView } from './schemas.js';
import { viewGate, viewUe } from './views.js';

/**
 * The most steps in an explanation. Formatting every filter of a very large context would stall signalling.
 */
const MAX_STEPS = 200;

/** The engine's explanation, with what only the GGSN knows: the subscriber, and who set the gate. */
export function explain(ggsn: Ggsn, packet: Packet): ExplanationView {
  const inquiry = ggsn.engine.inquire(packet);
  const { verdict, steps, decision } = inquiry;
  const tunnel = steps.find((step) => step.kind === 'tunnel')?.context;
  const context = decision.rule?.context ?? tunnel;
  const owner = context?.ue ?? steps.find((step) => step.kind === 'ue')?.ue;
  const ue = owner && viewUe(ggsn, owner);
  const gate = decision.rule?.gate && viewGate(ggsn, decision.rule.gate);
  const word = (step: Step) => {
    const isAboutUe = step.kind === 'ue' || step.kind === 'tunnel';
    return isAboutUe && ue?.apn ? [describeStep(step), describeSubscriber(ue)] : describeStep(step);
  };
  const omitted = steps.length - MAX_STEPS - 1;
  const sentences =
    omitted > 1
      ? [
          ...steps.slice(0, MAX_STEPS).map(word),
          `${omitted} more filters fail.`,
          ...steps.slice(-1).map(word),
        ]
      : steps.map(word);
  return {
    direction: verdict.direction,
    verdict: verdict.verdict,
    reason: verdict.reason,
    ue,
    context: context && { teid: context.teid, name: context.name },
    gate,
    steps: [
      ...sentences,
      describeDecision(decision),
      gate ? describeGate(gate) : [],
      hintsFor(ggsn, inquiry),
    ].flat(),
  };
}

function describeSubscriber({ imsi, apn = '', sgsn }: UeView): string {
  const identity = imsi === undefined ? 'an emergency caller with no IMSI' : `IMSI ${imsi}`;
  return `That UE is ${identity} on the APN ${quote(apn)}, at the SGSN ${sgsn}.`;
}

function describeGate({ status, setBy, setAt }: GateView): string {
  return `That gate was ${status === 'open' ? 'opened' : 'closed'} at ${setAt} by ${describeDecider(setBy)}.`;
}

function describeDecider(decider: GateView['setBy']): string {
  switch (decider.kind) {
    case 'pdf':
      return `the PDF ${decider.fqdn}, on handle 0x${decider.handle}`;
    case 'session':
      return `the PDF, for the session ${quote(decider.id)} at the UE's address`;
    case 'admin-api':
      return 'the admin API';
    case 'policy-file':
      return decider.file === undefined ? 'the static policy' : `the policy file ${quote(decider.file)}`;
  }
}

/**
 * Hints that the verdict does not give: why a forwarded packet may still be lost, or that uplink was perhaps
 * meant.
 */
function hintsFor({ engine }: Ggsn, { verdict, decision: { rule, packet } }: Inquiry): string[] {
  if (verdict.verdict === 'forward' && rule) return forwardingCaveats(rule);
  const sender = verdict.reason === 'unknown-ue' && packet && engine.directory.ueAt(packet.source);
  return sender ? uplinkHint(sender) : [];
}

function forwardingCaveats({ context: { peer, policedRate, rules }, session, direction }: Rule): string[] {
  if (direction === 'downlink' && peer === undefined)
    return ['But the context has no tunnel at present, so it would count as send-failed.'];
  const limits = {
    session: rules.sessions.find((each) => each.session === session)?.rate[direction],
    context: policedRate[direction],
  };
  return Object.entries(limits).flatMap(([owner, rate]) =>
    rate === undefined ? [] : `Beyond ${rate} bit/s, the ${owner}'s ${direction} is dropped as over-rate.`,
  );
}

function uplinkHint({ contexts }: UeModel): string[] {
  const choices = contexts.slice(0, MAX_STEPS).map(({ teid, name }) => `"teid ${teid}" for ${quote(name)}`);
  return choices.length > 0
    ? [`Its source is a UE. If you meant the uplink, add ${choices.join(' or ')}.`]
    : [];
}
