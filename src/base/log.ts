import type { Logger } from 'pino';
import { messageOf } from './errors.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;

export type Log = Pick<Logger, (typeof LOG_LEVELS)[number]>;

const ignore = () => {};
export const SILENT: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/**
 * Calls a listener and logs any exception, so that a faulty listener cannot break the code that notifies it.
 */
export function callListener(log: Log, listener: () => void): void {
  try {
    listener();
  } catch (error) {
    log.error({ err: error }, `a listener failed: ${messageOf(error)}`);
  }
}
