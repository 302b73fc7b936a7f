import { InputError, messageOf } from '../base/errors.js';
import { printable } from '../base/text.js';

export const ExitStatus = { success: 0, failed: 1, badInput: 2 } as const;

/** Prints to standard error, so that messages do not mix with a command's output. */
export function printMessage(message: string): void {
  console.error(`sblp-gate: ${message}`);
}

export function warn(message: string): void {
  printMessage(`warning: ${message}`);
}

/** Tells the user of an error, and sets the exit status that goes with it. */
export function fail(error: unknown, print = printMessage): void {
  print(messageOf(error).split('\n').map(printable).join('\n'));
  process.exitCode = error instanceof InputError ? ExitStatus.badInput : ExitStatus.failed;
}
