import type { Logger } from 'pino';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;

export type Log = Pick<Logger, (typeof LOG_LEVELS)[number]>;
