export const SIDE_KINDS = ['native', 'ts', 'rte_acl', 'rte_hash'] as const;

export type SideKind = (typeof SIDE_KINDS)[number];

/** One side of a comparison, with a workload loaded. */
export interface Contender<Answer> {
  /** What it is, and the variant of it that runs. */
  readonly name: string;
  /** The process in whose first thread it runs. */
  readonly pid: number;
  /** What it makes of one pass over the workload. */
  answers(): Promise<readonly Answer[]>;
  /** Runs for at least that long, and gives millions of packets a second. */
  measure(seconds: number): Promise<number>;
}

/** A classifier. It answers with the gate that each packet matched, counting from 1 through the policy, or 0. */
export interface Side extends Contender<number> {
  readonly kind: SideKind;
  readonly compileMs: number;
}
