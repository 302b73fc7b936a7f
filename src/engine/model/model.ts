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

// The policy as objects, from which the table is compiled and which the reference classifier scans. This file
// has the types. ue.ts, context.ts and gate.ts implement the public handles, settings.ts checks their input,
// and revise.ts works out a change's rules. rule-store.ts numbers the rules, and registry.ts holds the
// indices.

/** What gives a packet its verdict and counts it: a gate, a TFT filter, or a context's default. */
export interface Rule {
  /** Its index in the table's rule words and counters. */
  readonly number: number;
  readonly context: ContextModel;
  readonly direction: Direction;
  readonly filter: Filter | undefined;
  /** Its index in the context's `gates` or `tft`. */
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
  /** The traffic counted by its earlier rules, which have been replaced and freed. */
  retiredTraffic: Traffic;
  /** When it got its present status, in milliseconds since 1970. */
  readonly setAt: number;
  /** Set if the operator overrode the status, instead of the PDF or the library's caller setting it. */
  readonly setBy: 'operator' | undefined;
  /** Opens or closes the gate, and records that the operator did so. */
  override(status: GateStatus): Promise<void>;
  /** Binds the gate to the rule that stands for it after an update of its context. */
  adopt(rule: FilterRule): void;
}

export interface ContextModel extends Context {
  readonly ue: UeModel;
  /** The index of its `Tunnel` record in the table. */
  readonly tunnel: number;
  /** The word offset in the heap of the `ForwardingAction` that its rules point to, or zero. */
  readonly actionPosition: number;
  /** Its slot in the `Directory`, by which listings are paged. */
  readonly position: number;
  readonly rules: ContextRules;
  /** What is policed: the lesser of its maximum and its authorised rate. */
  readonly policedRate: Rates;
  /** Replaced rules whose counters a worker may still be updating. */
  retiring: readonly Rule[];
  /** The traffic counted by its earlier rules, which have been replaced and freed. */
  readonly retiredTraffic: Record<Direction, Traffic>;
  /** `update` and `remove` without the wait, for a caller whose own records must change in the same step. */
  apply(settings: ContextSettings): void;
  drop(): void;
}

export interface UeModel extends Ue {
  readonly prefixes: readonly Prefix[];
  /** Its slot in the `Directory`, by which listings are paged. */
  readonly position: number;
  readonly contexts: readonly ContextModel[];
  /**
   * `contexts`, plus any removed while the table was too full to recompile the downlink. Their rules all
   * drop.
   */
  readonly downlinkContexts: readonly ContextModel[];
  addContext(options: ContextOptions): ContextModel;
}

export function allRules({ gates = [], tft = [], uplink, downlink }: ContextRules): Rule[] {
  return [...gates, ...tft.map(({ rule }) => rule), uplink, ...(downlink ? [downlink] : [])];
}
