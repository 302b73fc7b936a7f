import type { Engine, EngineOptions } from './engine/api.js';
import { GateEngine } from './engine/engine.js';

export { InputError } from './base/errors.js';
export type {
  Context,
  ContextOptions,
  ContextSettings,
  Count,
  DropReason,
  Engine,
  EngineName,
  EngineOptions,
  Explanation,
  Gate,
  GateOptions,
  GateStatus,
  JudgeOptions,
  KernelName,
  Packet,
  Peer,
  Rates,
  SkipReason,
  TableUsage,
  TftFilterOptions,
  Totals,
  Traffic,
  Ue,
  Verdict,
} from './engine/api.js';
export { parsePacket } from './engine/packet-line.js';
export { TableFullError } from './engine/table/errors.js';
export type { Direction } from './net/filter.js';
export { applyPolicy, type Policy, readPolicyFile, type UePolicy } from './policy/policy.js';

export function createEngine(options?: EngineOptions): Engine {
  return new GateEngine(options);
}
