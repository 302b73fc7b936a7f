/** One classifier in a comparison, with a workload loaded. */
export interface Side {
  /** The classifier, and the variant of it that runs. */
  readonly name: string;
  readonly compileMs: number;
  /** For each packet, the gate that it matched, counting from 1 through the whole policy, or else 0. */
  answers(): Promise<readonly number[]>;
  /** Runs for at least that long, and gives millions of packets a second. */
  measure(seconds: number): Promise<number>;
}
