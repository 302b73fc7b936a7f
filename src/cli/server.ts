import { destination, pino } from 'pino';
import type { Log } from '../net/log.js';

/** One JSON object for each line, on standard error. */
export function createLog(level = 'info'): Log {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino(
    { level, base: null, formatters, timestamp: pino.stdTimeFunctions.isoTime },
    destination({ dest: 2, sync: true }),
  );
}

/** A server runs until SIGTERM or SIGINT, or until it fails. A second signal ends the process at once. */
export class Lifetime {
  fail: (error: Error) => void = () => {};

  readonly ended = new Promise<void>((resolve, reject) => {
    this.fail = reject;
    const end = () => {
      process.off('SIGTERM', end).off('SIGINT', end);
      resolve();
    };
    process.on('SIGTERM', end).on('SIGINT', end);
  });

  constructor() {
    // A failure may come before anyone awaits the end.
    this.ended.catch(() => {});
  }
}
