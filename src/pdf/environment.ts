import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { Limits, OperatorPolicy, Timers } from './settings.js';

/** What every part of a running PDF shares. */
export interface Environment {
  readonly policy: OperatorPolicy;
  readonly timers: Timers;
  readonly limits: Limits;
  readonly clock: Clock;
  readonly log: Log;
}
