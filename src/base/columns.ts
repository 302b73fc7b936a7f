/** Pads each cell to the width of its column. By default, all but the first column are set to the right. */
export function alignColumns(
  rows: readonly (readonly string[])[],
  isText: (column: number) => boolean = (column) => column === 0,
): string[][] {
  const widths = rows[0].map((_, column) =>
    rows.reduce((most, row) => Math.max(most, row[column].length), 0),
  );
  const pad = (cell: string, column: number) =>
    isText(column) ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad));
}

export function tableLines(...table: Parameters<typeof alignColumns>): string[] {
  return alignColumns(...table).map((row) => row.join('  ').trimEnd());
}
