#!/usr/bin/env node
// src/cli is the `sblp-gate` command. This file registers the subcommands, each declared in the file of its
// name with flags from options.ts. A subcommand imports its implementation only when it runs, which keeps
// start-up fast: the *-server.ts files start servers by way of server.ts, and the *-client.ts files call the
// admin API.

import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { codeOf } from '../base/errors.js';
import { addBenchCommand } from './bench.js';
import { addCheckCommand } from './check.js';
import { addClassifyCommand } from './classify.js';
import { ExitStatus, fail } from './console.js';
import { addDecodeCommand } from './decode.js';
import { addDemoCommand } from './demo.js';
import { addGgsnCommand } from './ggsn.js';
import { addInspectCommands } from './inspect.js';
import { addLabCommand } from './lab.js';
import { addPdfCommand } from './pdf.js';
import { addSgsnCommand } from './sgsn.js';
import { addTraceCommand } from './trace.js';

const { version, description }: { version: string; description: string } = createRequire(import.meta.url)(
  '../../package.json',
);

const program = new Command('sblp-gate').description(description).version(version).exitOverride();
addDemoCommand(program);
addGgsnCommand(program);
addPdfCommand(program);
addSgsnCommand(program);
addInspectCommands(program);
addTraceCommand(program);
addLabCommand(program);
addClassifyCommand(program);
addCheckCommand(program);
addDecodeCommand(program);
addBenchCommand(program);
addVersionOption(program);

// A reader such as `head` may close the pipe early. That EPIPE is not an error.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') report(error);
  process.exit();
});

/**
 * Adds --version to every subcommand. Options are positional (see bench.ts), so the top-level one is not
 * inherited.
 */
function addVersionOption({ commands }: Command): void {
  for (const command of commands) addVersionOption(command.version(version));
}

function report(error: unknown): void {
  if (!(error instanceof CommanderError)) fail(error);
  else process.exitCode = error.exitCode === 0 ? ExitStatus.success : ExitStatus.badInput;
}

await program.parseAsync().catch(report);
