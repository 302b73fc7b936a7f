import type { Command } from 'commander';
import { chooseEngine, ExitStatus } from './options.js';

export function addDemoCommand(program: Command): void {
  program
    .command('demo')
    .description('send real packets through a GGSN while a gate opens and closes')
    .action(async () => {
      const { runDemo } = await import('../lab/demo/demo.js');
      const succeeded = await runDemo(chooseEngine(undefined));
      process.exitCode = succeeded ? ExitStatus.success : ExitStatus.failed;
    });
}
