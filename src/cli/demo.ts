import type { Command } from 'commander';
import { chooseEngine, ExitStatus } from './options.js';

export function addDemoCommand(program: Command): void {
  program
    .command('demo')
    .description('play a whole voice call, from the SDP offer to the packets')
    .action(async () => {
      const { runDemo } = await import('../lab/demo/demo.js');
      const succeeded = await runDemo(chooseEngine(undefined));
      process.exitCode = succeeded ? ExitStatus.success : ExitStatus.failed;
    });
}
