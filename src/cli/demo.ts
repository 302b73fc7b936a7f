import type { Command } from 'commander';
import { InputError } from '../base/errors.js';
import { ExitStatus } from './console.js';
import { chooseEngine, count } from './options.js';

interface DemoFlags {
  readonly serve?: boolean;
  readonly port?: number;
}

export function addDemoCommand(program: Command): void {
  program
    .command('demo')
    .description('play a whole voice call, from the SDP offer to the packets')
    .option('--serve', 'keep calls running until interrupted, and serve the admin pages on loopback')
    .option(
      '--port <port>',
      "that of the GGSN's page; the PDF's has the next (default: any that are free)",
      count('a port', 1, 65_534),
    )
    .action(async ({ serve, port }: DemoFlags) => {
      if (serve) return (await import('./demo-server.js')).serveDemo(chooseEngine(undefined), port ?? 0);
      if (port !== undefined) throw new InputError('--port needs --serve');
      const { runDemo } = await import('../lab/demo/demo.js');
      const succeeded = await runDemo(chooseEngine(undefined));
      process.exitCode = succeeded ? ExitStatus.success : ExitStatus.failed;
    });
}
