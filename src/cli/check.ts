import type { Command } from 'commander';
import { loadAddon } from '../engine/addon.js';
import type { EngineName } from '../engine/api.js';
import { hasFailed, REPORTS } from '../tools/check/result-formats.js';
import type { FileResult } from '../tools/check/runner.js';
import { ExitStatus, printMessage } from './console.js';
import { engineOption, formatOption } from './options.js';

interface CheckOptions {
  readonly engine?: EngineName;
  readonly format: keyof typeof REPORTS;
}

export function addCheckCommand(program: Command): void {
  program
    .command('check')
    .description('run filter microtests')
    .argument('<file...>', 'microtest files, in YAML or JSON')
    .addOption(engineOption('the classifier (default: all that are available)'))
    .addOption(formatOption(Object.keys(REPORTS)))
    .action(check);
}

async function check(files: readonly string[], { engine, format }: CheckOptions): Promise<void> {
  const { readMicrotestFile } = await import('../tools/check/microtest-file.js');
  const { runMicrotests } = await import('../tools/check/runner.js');
  const engines = engine === undefined ? availableEngines() : [engine];
  const results: FileResult[] = [];
  for (const microtests of files.map(readMicrotestFile))
    results.push(await runMicrotests(microtests, engines));
  process.stdout.write(`${REPORTS[format](results).join('\n')}\n`);
  if (results.some(({ cases }) => cases.some(hasFailed))) process.exitCode = ExitStatus.failed;
}

function availableEngines(): EngineName[] {
  if (loadAddon() !== undefined) return ['native', 'ts', 'reference'];
  printMessage('the native addon is not available, so the native engine is not checked');
  return ['ts', 'reference'];
}
