import { fstatSync, type Stats, statSync } from 'node:fs';
import { constants } from 'node:os';
import { InputError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { STANDARD_INPUT } from '../../capture/reader.js';
import { CaptureWriter } from '../../capture/writer.js';

const SIGNALS = ['SIGHUP', 'SIGINT', 'SIGTERM'] as const;

/**
 * Calls `action` with a writer for `path`. An unfinished file is removed on an error, an exit or a signal.
 */
export async function withOutputFile(
  path: string,
  inputs: readonly string[],
  action: (writer: CaptureWriter) => Promise<void>,
): Promise<void> {
  checkOutput(path, inputs);
  const writer = new CaptureWriter(path);
  const onSignal = (signal: NodeJS.Signals) => process.exit(128 + constants.signals[signal]);
  const onExit = () => {
    writer.discard();
    console.error(`sblp-gate: stopped early, so ${printable(path)} was not written`);
    process.exitCode ||= 1;
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  process.on('exit', onExit);
  try {
    await action(writer);
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    process.off('exit', onExit);
    writer.discard();
  }
}

function checkOutput(path: string, inputs: readonly string[]): void {
  const output = statsOf(path);
  const isOutput = (other: Stats | undefined) =>
    output !== undefined &&
    !output.isCharacterDevice() &&
    other?.dev === output.dev &&
    other.ino === output.ino;
  if (path === '-' || isOutput(fstatSync(1))) {
    throw new InputError('--write needs a file of its own: standard output carries the verdicts');
  }
  if (inputs.some((input) => isOutput(input === STANDARD_INPUT ? fstatSync(0) : statsOf(input)))) {
    throw new InputError(`${printable(path)}: it is also an input, which --write would destroy`);
  }
}

/** Ignores errors, because the code that opens the file reports them. */
function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
