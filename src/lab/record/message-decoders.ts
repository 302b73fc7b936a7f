import { stringify } from 'yaml';
import { asBuffer } from '../../base/bytes.js';
import { messageOf } from '../../base/errors.js';
import { GTP_C_PORT } from '../../protocols/gtp/message-types.js';
import { DIAMETER } from '../../tools/decode/diameter.js';
import type { Dissector } from '../../tools/decode/dissector.js';
import { GO } from '../../tools/decode/go.js';
import { GTP_C } from '../../tools/decode/gtp-c.js';
import type { Message, TappedMessage } from './entries.js';
import { GN_MESSAGES, summariseGn } from './gn-summary.js';
import { GO_MESSAGES, summariseGo } from './go-summary.js';
import { GQ_MESSAGES, summariseGq } from './gq-summary.js';
import type { MessageQualifiers, Summary } from './summary.js';

interface MessageDecoder {
  readonly vocabulary: MessageQualifiers;
  /** Returns undefined for messages that the ladder omits, such as keep-alives and watchdogs. */
  summarise(bytes: Buffer): Summary | undefined;
  readonly dissector: Dissector;
}

export const MESSAGE_DECODERS: Readonly<Record<TappedMessage['interface'], MessageDecoder>> = {
  Gq: { vocabulary: GQ_MESSAGES, summarise: summariseGq, dissector: DIAMETER },
  Go: { vocabulary: GO_MESSAGES, summarise: summariseGo, dissector: GO },
  Gn: { vocabulary: GN_MESSAGES, summarise: summariseGn, dissector: GTP_C },
};

/** Decodes a tapped message into a ladder entry. Returns undefined for GTP-U and for omitted messages. */
export function decodeMessage(tapped: TappedMessage): Message | undefined {
  const { from, to, source, destination } = tapped;
  if (tapped.interface === 'Gn' && ![source.port, destination.port].includes(GTP_C_PORT)) return undefined;
  const { summarise, dissector } = MESSAGE_DECODERS[tapped.interface];
  const bytes = asBuffer(tapped.bytes);
  const heading = { kind: 'message', interface: tapped.interface, from, to } as const;
  try {
    const summary = summarise(bytes);
    if (summary === undefined) return undefined;
    const { damaged, fields } = dissector.dissect(bytes);
    const content = stringify({ damaged, ...fields }, { aliasDuplicateObjects: false, lineWidth: 0 });
    return { ...heading, ...summary, content: content.trimEnd().split('\n') };
  } catch (error) {
    return { ...heading, name: 'damaged', qualifiers: [], synopsis: messageOf(error), content: [] };
  }
}
