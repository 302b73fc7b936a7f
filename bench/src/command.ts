import type { Command } from 'commander';
import { ExitStatus, parsedBy } from '../../dist/cli/options.js';
import { InputError, messageOf } from '../../dist/net/errors.js';
import { parseInteger } from '../../dist/net/integers.js';
import { printable } from '../../dist/net/text.js';

/** Parses an option that is a whole number. */
export const count = (what: string, least: number, most: number) =>
  parsedBy((text) => parseInteger(text, what, least, most));

/** Runs a benchmark's command, with the exit statuses of `sblp-gate`. */
export async function runCommand(command: Command): Promise<void> {
  command.exitOverride(({ exitCode }) =>
    process.exit(exitCode === 0 ? ExitStatus.success : ExitStatus.badInput),
  );
  try {
    await command.parseAsync();
  } catch (error) {
    console.error(`bench: ${messageOf(error).split('\n').map(printable).join('\n')}`);
    process.exitCode = error instanceof InputError ? ExitStatus.badInput : ExitStatus.failed;
  }
}
