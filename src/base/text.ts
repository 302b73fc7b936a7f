const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Escapes whatever would steer a terminal, so that a user's or a peer's text stays text. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Foreign text as it appears in a message: quoted, escaped and of bounded length. */
export function quote(text: string): string {
  return `"${printable(text.length > 200 ? `${text.slice(0, 200)}…` : text)}"`;
}

/** The key under which a table of codes holds that number. */
export function nameIn(numbers: Readonly<Record<string, number>>, number: number): string | undefined {
  return Object.keys(numbers).find((name) => numbers[name] === number);
}

/** `shuttingDown` becomes `shutting down`. */
export function inWords(name: string, separator = ' '): string {
  return name.replace(/[A-Z]/g, (capital) => separator + capital.toLowerCase());
}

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
