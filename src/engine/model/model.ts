import type { Direction, Filter } from '../../net/filter.js';
import type { Prefix } from '../../net/prefix.js';
import type {
  Context,
  ContextOptions,
  ContextSettings,
  Gate,
  GateStatus,
  Rates,
  Traffic,
  Ue,
} from '../api.js';

// The uncompiled policy. The compiler makes the table from it, and the reference classifier scans it.

/** Something that decides a packet's fate and counts it: a gate, a TFT filter, or a context itself. */
export interface Rule {
  /** Its place among the table's rule words and counters. */
  readonly number: number;
  readonly context: ContextModel;
  readonly direction: Direction;
  readonly filter: Filter | undefined;
  /** Its place in the context's `gates` or `tft`. */
  index: number | undefined;
  gate: GateModel | undefined;
  forwards: boolean;
  /** False once it has been replaced or removed. */
  inForce: boolean;
}

export interface FilterRule extends Rule {
  readonly filter: Filter;
}

export interface TftRule {
  readonly precedence: number;
  readonly rule: FilterRule;
}

export interface ContextRules {
  /** Present if the context is under policy. */
  readonly gates: readonly FilterRule[] | undefined;
  /** Present if it has a TFT, even one that policy overrides. */
  readonly tft: readonly TftRule[] | undefined;
  /** Takes the uplink that no gate matches. It forwards unless the context is under policy. */
  readonly uplink: Rule;
  /** Present on the default context, where it takes the downlink that no filter matches. */
  readonly downlink: Rule | undefined;
}

export interface GateModel extends Gate {
  readonly rule: FilterRule;
  /** What its former rules counted. */
  retiredTraffic: Traffic;
  /** When it got its present status, in milliseconds since 1970. */
  readonly setAt: number;
  /** Who gave it that status, if not whoever decides on its context. */
  readonly setBy: 'operator' | undefined;
  /** `open` or `close`, on record as the operator's doing. */
  override(status: GateStatus): Promise<void>;
  /** Takes up the rule that a change of its context has left it with. */
  adopt(rule: FilterRule): void;
}

export interface ContextModel extends Context {
  readonly ue: UeModel;
  /** Its place among the table's tunnels. */
  readonly tunnel: number;
  /** Its place in the directory. */
  readonly position: number;
  readonly rules: ContextRules;
  /** What is policed: the lesser of its maximum and its authorised rate. */
  readonly policedRate: Rates;
  /** Rules out of force on which a worker may still be counting. */
  retiring: readonly Rule[];
  /** What its former rules counted. */
  readonly retiredTraffic: Record<Direction, Traffic>;
  /** `update` and `remove` without the wait, for a caller whose own records must change in the same step. */
  apply(settings: ContextSettings): void;
  drop(): void;
}

export interface UeModel extends Ue {
  readonly prefixes: readonly Prefix[];
  /** Its place in the directory. */
  readonly position: number;
  readonly contexts: readonly ContextModel[];
  /** The same, and any that were removed in a full table, whose rules all drop. */
  readonly downlinkContexts: readonly ContextModel[];
  addContext(options: ContextOptions): ContextModel;
}

export function allRules({ gates = [], tft = [], uplink, downlink }: ContextRules): Rule[] {
  return [...gates, ...tft.map(({ rule }) => rule), uplink, ...(downlink ? [downlink] : [])];
}
