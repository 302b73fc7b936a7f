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

/** A parsed file: its values, and a way to find each one's position in the text for error messages. */
export interface ParsedFile {
  readonly value: unknown;
  /** The character offset of the value at `path` or, if that is missing, of its nearest ancestor. */
  offsetOf(path: Path): number;
}

/** A syntax error, with its character offset if the parser gives one. */
export interface ParseFailure {
  readonly syntaxError: string;
  readonly offset?: number;
}
