// Text for people to read: escaping of untrusted text, names of protocol codes, and aligned tables.

const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/**
 * Escapes control and bidirectional characters, so that untrusted text cannot control a terminal or forge a
 * line.
 */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Prepares a user's or a peer's text for a message: quoted, escaped and cut to 200 characters. */
export function quote(text: string): string {
  return `"${printable(text.length > 200 ? `${text.slice(0, 200)}…` : text)}"`;
}

/** The name of a numeric code, by reverse look-up in a table of names and codes. */
export function nameIn(numbers: Readonly<Record<string, number>>, number: number): string | undefined {
  return Object.keys(numbers).find((name) => numbers[name] === number);
}

/** `shuttingDown` becomes `shutting down`. */
export function inWords(name: string, separator = ' '): string {
  return name.replace(/[A-Z]/g, (capital) => separator + capital.toLowerCase());
}

/**
 * Pads each cell to its column's width. Text columns (by default the first) align left, and the others right.
 */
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
