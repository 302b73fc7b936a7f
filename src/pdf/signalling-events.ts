import type { EventEmitter } from 'node:events';
import type { Clock } from '../base/clock.js';
import type { StreamTap } from '../net/transport/message-stream.js';
import type { PepSession, SessionListener } from '../protocols/cops/options.js';
import type { Handle } from '../protocols/cops/state-messages.js';

/** The events from which a PDF's signalling metrics are counted. */
export type PdfEvents = EventEmitter<{
  /** Every message on the interface, including malformed ones. */
  go: Parameters<StreamTap>;
  gq: Parameters<StreamTap>;
  /** The time from receiving a REQ to sending its decision. */
  decided: [milliseconds: number];
}>;

/**
 * Attaches a connection, and emits `decided` for each of its requests. A decision is matched to the oldest open
 * request of its handle.
 */
export function timeDecisions(
  connection: PepSession,
  attach: (connection: PepSession) => SessionListener,
  clock: Clock,
  events: PdfEvents,
): SessionListener {
  const askedAt = new Map<Handle, number[]>();
  const listener = attach({
    ...connection,
    send(message) {
      connection.send(message);
      if (message.operation !== 'DEC' || !message.solicited) return;
      const [first, ...others] = askedAt.get(message.handle) ?? [];
      if (others.length > 0) askedAt.set(message.handle, others);
      else askedAt.delete(message.handle);
      if (first !== undefined) events.emit('decided', clock.now() - first);
    },
  });
  return {
    ...listener,
    onMessage(message) {
      if (message.operation === 'REQ')
        askedAt.set(message.handle, [...(askedAt.get(message.handle) ?? []), clock.now()]);
      else if (message.operation === 'DRQ') askedAt.delete(message.handle);
      listener.onMessage(message);
    },
  };
}
