import { FLOW_STATUSES } from '../../media/service-information.js';
import type { Avps } from '../../protocols/diameter/avp.js';
import { Base } from '../../protocols/diameter/base.js';
import { decodeDiameter, isRequest } from '../../protocols/diameter/codec.js';
import { ResultCode } from '../../protocols/diameter/results.js';
import { ABORT_CAUSES, SPECIFIC_ACTIONS } from '../../protocols/gq/bearer-events.js';
import { readActions } from '../../protocols/gq/command-avps.js';
import { Gq, GqCommand } from '../../protocols/gq/dictionary.js';
import { type MessageQualifiers, type Summary, summary } from './summary.js';

const OUTCOMES = ['success', 'failure'];

export const GQ_MESSAGES: MessageQualifiers = {
  AAR: [...FLOW_STATUSES, 'no-media', 'several-dialogues'],
  AAA: [...OUTCOMES, 'token'],
  RAR: SPECIFIC_ACTIONS,
  RAA: [...OUTCOMES, ...FLOW_STATUSES],
  STR: [],
  STA: OUTCOMES,
  ASR: ABORT_CAUSES,
  ASA: OUTCOMES,
};

const COMMAND_PREFIXES = new Map<number, string>([
  [GqCommand.aa.code, 'AA'],
  [GqCommand.reAuth.code, 'RA'],
  [GqCommand.sessionTermination.code, 'ST'],
  [GqCommand.abortSession.code, 'AS'],
]);

export function summariseGq(bytes: Buffer): Summary | undefined {
  const message = decodeDiameter(bytes);
  const { avps, fault } = message;
  if (fault !== undefined) throw fault;
  const prefix = COMMAND_PREFIXES.get(message.command);
  if (prefix === undefined) return undefined;
  const name = prefix + (isRequest(message) ? 'R' : 'A');
  const { statuses, synopsis } = mediaOf(avps);
  if (name === 'AAR') {
    const words = [...(synopsis ? [] : ['no-media']), ...avps.all(Gq.sipForkingIndication)];
    return summary(name, [...statuses, ...words], synopsis, ...words);
  }
  if (isRequest(message)) {
    const words = name === 'RAR' ? readActions(avps) : avps.all(Gq.abortCause);
    return summary(name, words, ...words);
  }
  const result =
    avps.optional(Base.resultCode) ??
    avps.required(Base.experimentalResult).required(Base.experimentalResultCode);
  if (result !== ResultCode.success)
    return summary(name, ['failure'], `failure ${result}`, avps.optional(Base.errorMessage));
  const words = ['success', ...(avps.find(Gq.authorizationToken).length > 0 ? ['token'] : [])];
  return summary(name, [...words, ...statuses], ...words, synopsis);
}

/** Summarises the media components without parsing filters, so a request with a bad one is still shown. */
function mediaOf(avps: Avps): { statuses: string[]; synopsis: string } {
  const components = avps.all(Gq.mediaComponentDescription);
  const describe = (component: Avps) => {
    const type =
      component.optional(Gq.mediaType) ?? `component ${component.optional(Gq.mediaComponentNumber)}`;
    return [type, ...component.all(Gq.flowStatus)].join(' ');
  };
  return {
    statuses: components.flatMap((component) => component.all(Gq.flowStatus)),
    synopsis: components.map(describe).join(', '),
  };
}
