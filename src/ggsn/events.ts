import type { EventEmitter } from 'node:events';
import type { StreamTap } from '../net/transport/message-stream.js';

export type MessageDirection = 'received' | 'sent';

/** What a GGSN tells of its signalling, to whoever counts it. */
export type SignallingEvents = EventEmitter<{
  /** Each datagram on GTP-C, sound or not, and repeats too. */
  gtp: [way: MessageDirection, datagram: Uint8Array];
  /** A request of the GGSN's has used up its attempts. */
  unanswered: [type: number];
  /** Each COPS message, sound or not. */
  go: Parameters<StreamTap>;
  /** From a REQ's going out to the arrival of its decision. */
  decided: [milliseconds: number];
}>;
