import type { Direction, Filter } from '../../net/filter.js';
import type { Prefix } from '../../net/prefix.js';
import type {
  Context,
  ContextOptions,
  ContextSettings,
  Gate,
  GateOptions,
  GateStatus,
  Rates,
  Traffic,
  Ue,
} from '../api.js';
import type { FilterList } from '../compiler/filter-list.js';

// The policy as objects, from which the table is compiled and which the reference classifier scans. This file
// has the types. ue.ts, context.ts, gate.ts and session.ts implement them, settings.ts checks their input,
// and revise.ts works out a change's rules. rule-store.ts numbers the rules, and registry.ts holds the
// indices.

/** What gives a packet its verdict and counts it: a gate, a TFT filter, or a context's default. */
export interface Rule {
  /** Its index in the table's rule words and counters. */
  readonly number: number;
  readonly context: ContextModel;
  readonly direction: Direction;
  readonly filter: Filter | undefined;
  /** Set for a gate of a session that is bound by address. */
  readonly session: SessionModel | undefined;
  /** Its index in the context's `gates` or `tft`, or in its session's `gates`. */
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

/** An AF session that no context carries, and whose gates are therefore tried on its UE's default context. */
export interface SessionOptions {
  readonly id: string;
  readonly gates: readonly GateOptions[];
  /** The limit for all that its open gates pass, which counts towards the context's rate too. */
  readonly rate?: Rates;
}

export interface SessionModel {
  readonly id: string;
  /** The word offset in the heap of the `ForwardingAction` that its gates point to, or zero. */
  readonly actionPosition: number;
}

export interface SessionRules<Session extends SessionModel = SessionModel> {
  readonly session: Session;
  readonly rate: Rates;
  readonly gates: readonly FilterRule[];
}

export interface ContextRules<Session extends SessionModel = SessionModel> {
  /** Present if the context is under policy. */
  readonly gates: readonly FilterRule[] | undefined;
  /** Present if it has a TFT, even one that policy overrides. */
  readonly tft: readonly TftRule[] | undefined;
  /** Kept on any context, but in force only on the default one. See `sessionsInForce`. */
  readonly sessions: readonly SessionRules<Session>[];
  /** Takes the uplink that no filter matches. It drops under policy, and if the UE has a filter list. */
  readonly uplink: Rule;
  /** Forwards the uplink that the UE's filter list matches. Absent without a list, and under policy. */
  readonly listedUplink: Rule | undefined;
  /** Present on the default context, where it takes the downlink that no gate or TFT matches. */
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
  /** The packets that its forwarding rules count as dropped, which are mostly those over its rates. */
  droppedAfterPassing(): number;
  /** `update` and `remove` without the wait, for a caller whose own records must change in the same step. */
  apply(settings: ContextSettings): void;
  drop(): void;
  /**
   * Replaces the sessions bound by address, in one transaction. A gate whose session and filter stay keeps its
   * counters, and a session whose rate stays keeps its token buckets. If the table is too full it throws, but
   * first closes each old gate that was to close or to go.
   */
  setSessionGates(sessions: readonly SessionOptions[]): void;
}

export interface UeModel extends Ue {
  readonly prefixes: readonly Prefix[];
  /** Its APN's list, which whatever no gate decides must match. */
  readonly filterList: FilterList | undefined;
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

export function allRules({
  gates = [],
  tft = [],
  sessions,
  uplink,
  listedUplink,
  downlink,
}: ContextRules): Rule[] {
  const rules = [...gates, ...tft.map(({ rule }) => rule), ...gatesOfSessions(sessions), uplink];
  if (listedUplink) rules.push(listedUplink);
  if (downlink) rules.push(downlink);
  return rules;
}

export function sessionsInForce({ sessions, downlink }: ContextRules): readonly SessionRules[] {
  return downlink === undefined ? [] : sessions;
}

export function gatesOfSessions(sessions: readonly SessionRules[]): FilterRule[] {
  return sessions.flatMap(({ gates }) => gates);
}
