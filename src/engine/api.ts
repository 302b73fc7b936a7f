// The engine's public interface. No declaration here names an internal type, so users' type checks read none of
// the implementation.

import type { Direction } from '../net/filter.js';

export type EngineName = 'native' | 'ts' | 'reference';

export type KernelName = 'avx512' | 'avx2' | 'portable';

export interface EngineOptions {
  /** The default is `native` if the addon is built, else `ts`. */
  readonly classifier?: EngineName;
  /** Forces one of the native classifier's kernels. The default is the best that the processor runs. */
  readonly kernel?: KernelName;
  /**
   * The size to which the table may grow: 64 KiB to 2 GiB, by default 512 MiB. Unused pages take no memory.
   */
  readonly maxTableBytes?: number;
  /** How many milliseconds of its rate a token bucket holds: 1 to 10,000, by default 100. */
  readonly burst?: number;
}

export type GateStatus = 'open' | 'closed';

export interface GateOptions {
  /** An IPFilterRule, such as `permit out 17 from any to 10.45.0.2 50330`. */
  readonly filter: string;
  /** A gate starts closed. */
  readonly status?: GateStatus;
}

export interface TftFilterOptions {
  /** 0 to 255, lowest first, unique among the UE's filters of one direction. */
  readonly precedence: number;
  readonly filter: string;
}

/** In bit/s. A direction that is left out has no limit. */
export interface Rates {
  readonly uplink?: number;
  readonly downlink?: number;
}

export interface Peer {
  readonly address: string;
  readonly teid: number;
}

/** What may change during a context's life. In an update, `null` removes a setting. */
export interface ContextSettings {
  /** Puts the context under policy, even if the list is empty. Its TFT is then ignored. */
  readonly gates?: readonly GateOptions[] | null;
  readonly tft?: readonly TftFilterOptions[] | null;
  /** The SGSN's address and TEID, to which the context's downlink G-PDUs are sent. */
  readonly peer?: Peer | null;
  /** The maximum bit rate. */
  readonly rate?: Rates | null;
  /** The data rate that the PDF authorised. It applies under policy only. */
  readonly authorisedRate?: Rates | null;
  /** Marked on uplink packets, and on the outer header of downlink G-PDUs. */
  readonly dscp?: number | null;
}

export interface ContextOptions extends ContextSettings {
  /** Unique in the engine. */
  readonly name: string;
  /** The TEID on which its uplink arrives. Unique in the engine. */
  readonly teid: number;
}

/** A downlink packet is an IP packet. An uplink packet is a GTP-U message, without UDP and outer IP. */
export interface Packet {
  readonly direction: Direction;
  readonly bytes: Uint8Array;
}

export interface JudgeOptions {
  /** The time of arrival in milliseconds, for fragments and rates. The default is the system's clock. */
  readonly time?: number;
  /** Also polices rates and marks the DSCP, as the live path does. Marking rewrites the packet's bytes. */
  readonly police?: boolean;
}

export type DropReason =
  | 'malformed'
  | 'unknown-ue'
  | 'unknown-teid'
  | 'spoofed'
  | 'gate-closed'
  | 'no-match'
  | 'orphan-fragment'
  | 'over-rate'
  | 'send-failed';

/** Why a packet is handed to the control plane instead of being forwarded or dropped. */
export type SkipReason = 'gtp-signalling' | 'neighbour-discovery';

export interface Verdict {
  readonly direction: Direction;
  readonly verdict: 'forward' | 'drop' | 'skip';
  readonly reason?: DropReason | SkipReason;
  readonly context?: string;
  /** The index in that context's `gates` or `tft`, if a filter decided. */
  readonly rule?: number;
}

export interface Explanation extends Verdict {
  /** One sentence for each step taken: the packet, the UE, each filter tried and the field that failed. */
  readonly steps: readonly string[];
}

export interface Count {
  readonly packets: number;
  /** The octets of the IP packets. Input without a valid IP packet counts with its whole length. */
  readonly bytes: number;
}

export interface Traffic {
  readonly forwarded: Count;
  readonly dropped: Count;
}

/** Every packet judged is in exactly one of these counts. */
export interface Totals {
  readonly forwarded: Count;
  readonly dropped: Readonly<Record<DropReason, Count>>;
  readonly skipped: Readonly<Record<SkipReason, Count>>;
}

export interface Gate {
  /** In canonical form. */
  readonly filter: string;
  readonly direction: Direction;
  readonly status: GateStatus;
  open(): Promise<void>;
  /** Resolves once every worker has sent or dropped whatever it judged while the gate was open. */
  close(): Promise<void>;
  counters(): Traffic;
}

export interface Context {
  readonly name: string;
  readonly teid: number;
  readonly ue: Ue;
  readonly peer: Peer | undefined;
  /** Empty unless the context is under policy. */
  readonly gates: readonly Gate[];
  /** One transaction. A gate whose filter stays keeps its object and its counters. */
  replaceGates(gates: readonly GateOptions[]): Promise<void>;
  /** One transaction. Settings that are left out stay as they are. */
  update(settings: ContextSettings): Promise<void>;
  remove(): Promise<void>;
  counters(): Readonly<Record<Direction, Traffic>>;
}

export interface Ue {
  /** As prefixes, in canonical form. */
  readonly addresses: readonly string[];
  /** In the order of their activation. */
  readonly contexts: readonly Context[];
  addContext(options: ContextOptions): Context;
  /** Removes its contexts too. */
  remove(): Promise<void>;
}

export interface TableUsage {
  readonly ues: number;
  readonly contexts: number;
  readonly filters: number;
  /** The bytes in use of the memory that classifiers read, not including the counters. */
  readonly tableBytes: number;
}

/**
 * A change applies whole or throws, and applies at once to packets judged afterwards.
 * Its promise resolves when no worker still acts on the state before it.
 */
export interface Engine {
  readonly classifier: EngineName;
  /** Set for the native classifier. */
  readonly kernel: KernelName | undefined;
  /** Takes addresses or prefixes. A bare IPv6 address means its /64. */
  addUe(addresses: string | readonly string[], contexts?: readonly ContextOptions[]): Ue;
  ues(): IterableIterator<Ue>;
  /** Finds a context by its name, or throws. */
  context(name: string): Context;
  judge(packet: Packet, options?: JudgeOptions): Verdict;
  judgeBatch(packets: readonly Packet[], options?: JudgeOptions): Verdict[];
  /** Says what `judge` would decide, rates aside, and why. It counts and remembers nothing. */
  explain(packet: Packet, options?: Pick<JudgeOptions, 'time'>): Explanation;
  counters(): Readonly<Record<Direction, Totals>>;
  usage(): TableUsage;
  /** Resolves once every change made so far holds in every worker. */
  settled(): Promise<void>;
}
