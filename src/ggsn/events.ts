import type { EventEmitter } from 'node:events';
import type { StreamTap } from '../net/transport/message-stream.js';

export type MessageDirection = 'received' | 'sent';

/** The GGSN's signalling events, for metrics and traces. */
export type SignallingEvents = EventEmitter<{
  /** Each GTP-C datagram, including malformed ones and retransmissions. */
  gtp: [way: MessageDirection, datagram: Uint8Array];
  /** A request that the GGSN sent got no response after N3-REQUESTS attempts. */
  unanswered: [type: number];
  /** Each COPS message, including malformed ones. */
  go: Parameters<StreamTap>;
  /** A DEC from a PDF has been read. */
  decision: [kind: string];
  /** A decision has arrived, this long after its REQ was sent. */
  decided: [milliseconds: number];
}>;
