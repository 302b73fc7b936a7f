export const SIDE_KINDS = ['native', 'ts', 'rte_acl', 'rte_hash'] as const;

export type SideKind = (typeof SIDE_KINDS)[number];

/** One classifier in a comparison, with a workload loaded. */
export interface Side {
  readonly kind: SideKind;
  /** The classifier, and the variant of it that runs. */
  readonly name: string;
  readonly compileMs: number;
  /** The process in whose first thread it runs. */
  readonly pid: number;
  /** For each packet, the gate that it matched, counting from 1 through the whole policy, or else 0. */
  answers(): Promise<readonly number[]>;
  /** Runs for at least that long, and gives millions of packets a second. */
  measure(seconds: number): Promise<number>;
}
