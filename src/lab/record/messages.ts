import { stringify } from 'yaml';
import { GTP_C_PORT } from '../../gtp/messages.js';
import { asBuffer } from '../../net/bytes.js';
import { messageOf } from '../../net/errors.js';
import { DIAMETER } from '../../offline/decode/diameter.js';
import type { Dissector } from '../../offline/decode/dissector.js';
import { GO } from '../../offline/decode/go.js';
import { GTP_C } from '../../offline/decode/gtp-c.js';
import type { Message, Transfer } from './entries.js';
import { GN_MESSAGES, summariseGn } from './gn-summary.js';
import { GO_MESSAGES, summariseGo } from './go-summary.js';
import { GQ_MESSAGES, summariseGq } from './gq-summary.js';
import type { Summary, Vocabulary } from './summary.js';

interface Reader {
  readonly vocabulary: Vocabulary;
  /** Gives nothing for what only keeps a connection up. */
  summarise(bytes: Buffer): Summary | undefined;
  readonly dissector: Dissector;
}

export const READERS: Readonly<Record<Transfer['interface'], Reader>> = {
  Gq: { vocabulary: GQ_MESSAGES, summarise: summariseGq, dissector: DIAMETER },
  Go: { vocabulary: GO_MESSAGES, summarise: summariseGo, dissector: GO },
  Gn: { vocabulary: GN_MESSAGES, summarise: summariseGn, dissector: GTP_C },
};

/** The rung of the ladder that a transfer makes, if it makes one. */
export function messageIn(transfer: Transfer): Message | undefined {
  const { from, to, source, destination } = transfer;
  if (transfer.interface === 'Gn' && ![source.port, destination.port].includes(GTP_C_PORT)) return undefined;
  const { summarise, dissector } = READERS[transfer.interface];
  const bytes = asBuffer(transfer.bytes);
  const heading = { kind: 'message', interface: transfer.interface, from, to } as const;
  try {
    const summary = summarise(bytes);
    if (summary === undefined) return undefined;
    const { damaged, fields } = dissector.dissect(bytes);
    const content = stringify({ damaged, ...fields }, { aliasDuplicateObjects: false, lineWidth: 0 });
    return { ...heading, ...summary, content: content.trimEnd().split('\n') };
  } catch (error) {
    return { ...heading, name: 'damaged', qualifiers: [], gist: messageOf(error), content: [] };
  }
}
