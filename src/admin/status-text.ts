// The layout of `sblp-gate status`.

export const number = (value: number) => value.toLocaleString('en-US');

export function factLines(facts: readonly (readonly string[])[]): string[] {
  return facts.map(([name, value]) => name.padEnd(10) + value);
}

/** The first column is set to the left, and the others to the right. */
export function tableLines(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) =>
    row
      .map((cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column])))
      .join('  '),
  );
}
