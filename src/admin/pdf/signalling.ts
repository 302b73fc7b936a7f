import { asBuffer } from '../../base/bytes.js';
import type { PdfEvents } from '../../pdf/signalling-events.js';
import { decodeCops } from '../../protocols/cops/codec.js';
import { readAnswer } from '../../protocols/diameter/answers.js';
import { BaseCommand } from '../../protocols/diameter/base.js';
import { type DiameterMessage, decodeDiameter, isRequest } from '../../protocols/diameter/codec.js';
import { DiameterError, ResultCode } from '../../protocols/diameter/results.js';
import { GqCommand, GqResult } from '../../protocols/gq/dictionary.js';
import { codeLabeller, goLabels, type MessageCounter, type MessageLabels } from '../signalling.js';

const resultName = codeLabeller(ResultCode);
const experimentalResultName = codeLabeller(GqResult);

/** Such as `ST`, to which a request adds `R` and an answer `A`. */
const INITIALS = new Map<number, string>(
  Object.values({ ...BaseCommand, ...GqCommand }).map(({ code, name }) => [
    code,
    name.replace(/[^A-Z]/g, ''),
  ]),
);

/** Counts messages as they pass. */
export function countSignalling(messages: MessageCounter, events: PdfEvents): void {
  for (const [protocol, labelsOf] of [
    ['go', (bytes: Uint8Array) => goLabels(decodeCops(bytes))],
    ['gq', gqLabels],
  ] as const) {
    events.on(protocol, ({ isSent, bytes }) =>
      messages.inc({ protocol, direction: isSent ? 'sent' : 'received', ...labelsOf(bytes) }),
    );
  }
}

function gqLabels(bytes: Uint8Array): MessageLabels {
  const decoded = decodeDiameter(asBuffer(bytes));
  const initials = INITIALS.get(decoded.command);
  const [letter, result] = isRequest(decoded) ? ['R', 'none'] : ['A', resultOf(decoded)];
  return { message: initials ? initials + letter : 'other', result: decoded.fault ? 'malformed' : result };
}

function resultOf(answer: DiameterMessage): string {
  try {
    readAnswer(answer);
    return 'success';
  } catch (error) {
    if (!(error instanceof DiameterError)) throw error;
    return (error.vendor === undefined ? resultName : experimentalResultName)(error.resultCode);
  }
}
