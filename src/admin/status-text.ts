// The layout of `sblp-gate status`.

export const number = (value: number) => value.toLocaleString('en-US');

export function factLines(facts: readonly (readonly string[])[]): string[] {
  return facts.map(([name, value]) => name.padEnd(10) + value);
}
