import { availableParallelism, cpus, release } from 'node:os';
import type { Command } from 'commander';
import { Option } from 'commander';
import { ExitStatus, fail } from '../../dist/cli/console.js';
import { count } from '../../dist/cli/options.js';

export function progress(line: string): void {
  console.error(`bench: ${line}`);
}

export function describeMachine(): string {
  return `${cpus()[0].model}, ${availableParallelism()} cores; Linux ${release()}`;
}

export function roundsOption(description: string, rounds: number): Option {
  return new Option('--rounds <count>', description)
    .argParser(count('the number of rounds', 1, 1000))
    .default(rounds);
}

/** Runs a benchmark's command, with the exit statuses of `sblp-gate`. */
export async function runCommand(command: Command): Promise<void> {
  command.exitOverride(({ exitCode }) =>
    process.exit(exitCode === 0 ? ExitStatus.success : ExitStatus.badInput),
  );
  await command.parseAsync().catch((error) => fail(error, progress));
}
