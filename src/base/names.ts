/** The key under which a table of codes holds that number. */
export function nameIn(numbers: Readonly<Record<string, number>>, number: number): string | undefined {
  return Object.keys(numbers).find((name) => numbers[name] === number);
}

/** `shuttingDown` becomes `shutting down`. */
export function inWords(name: string, separator = ' '): string {
  return name.replace(/[A-Z]/g, (capital) => separator + capital.toLowerCase());
}
