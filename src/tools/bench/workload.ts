import { systemClock } from '../../base/clock.js';
import type { EngineOptions } from '../../engine/api.js';
import { GateEngine } from '../../engine/engine.js';
import { applyPolicy, type Policy } from '../../policy/policy.js';
import type { Trace } from './trace.js';

/** A policy, and the packets to judge by it. */
export interface Workload {
  readonly policy: Policy;
  /** At most one for each direction, and none of them empty. */
  readonly traces: readonly Trace[];
}

export interface Compiled {
  readonly engine: GateEngine;
  /** From the filters' text to a table that is ready for packets. */
  readonly compileMs: number;
}

export function compilePolicy(policy: Policy, options: EngineOptions): Compiled {
  const engine = new GateEngine(options);
  const start = systemClock.now();
  applyPolicy(engine, policy);
  return { engine, compileMs: systemClock.now() - start };
}
