/** The keys and list indices that lead from the top of a file to one value. */
export type Path = readonly PropertyKey[];

/** Such as `ues[0].contexts[1].teid`. */
export function formatPath(path: Path): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return steps.join('').replace(/^\./, '');
}

/** Keys and keywords are compared without regard to case, width, spaces, hyphens and underscores. */
export function normaliseKey(word: string): string {
  return word
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_-]/g, '');
}

export function sameStep(one: PropertyKey, other: PropertyKey): boolean {
  return (
    one === other ||
    (typeof one === 'string' && typeof other === 'string' && normaliseKey(one) === normaliseKey(other))
  );
}

/** A file's values, and the means to find one of them in its text again. */
export interface ParsedFile {
  readonly value: unknown;
  /** Where the value starts or, if it is missing, the nearest one that would hold it. */
  offsetOf(path: Path): number;
}

/** Text that is not well-formed. */
export interface ParseFailure {
  readonly syntaxError: string;
  readonly offset?: number;
}
