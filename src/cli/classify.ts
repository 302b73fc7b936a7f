import type { Command } from 'commander';
import type { EngineName } from '../engine/api.js';
import { printMessage } from './console.js';
import { chooseEngine, engineOption, formatOption, workersOption } from './options.js';

interface ClassifyOptions {
  readonly policy: string;
  readonly engine?: EngineName;
  readonly format: 'table' | 'jsonl';
  readonly write?: string;
  readonly workers: number;
  readonly rates?: boolean;
}

export function addClassifyCommand(program: Command): void {
  program
    .command('classify')
    .description('judge every packet of a capture')
    .argument('<capture>', 'a pcap or pcapng file, gzipped or not; - is standard input')
    .requiredOption('--policy <file>', 'the policy, in YAML or JSON')
    .addOption(engineOption())
    .addOption(formatOption())
    .option('--write <file>', 'write the forwarded frames: as pcap to a .pcap name, else as pcapng')
    .addOption(workersOption().default(1))
    .option('--rates', "police each context's rate, on the capture's own time")
    .action(classify);
}

async function classify(capture: string, options: ClassifyOptions): Promise<void> {
  const { GateEngine } = await import('../engine/engine.js');
  const { classifyCapture } = await import('../tools/classify/classify.js');
  const { withOutputFile } = await import('../tools/classify/output-file.js');
  const { applyPolicy, readPolicyFile } = await import('../policy/policy.js');
  const { policy, format, write, workers, rates = false } = options;
  const engine = new GateEngine({ classifier: chooseEngine(options.engine) });
  applyPolicy(engine, readPolicyFile(policy));
  const settings = { format, workers, rates, output: process.stdout, say: printMessage };
  if (write === undefined) return classifyCapture(engine, capture, settings);
  return withOutputFile(write, [capture, policy], (writer) =>
    classifyCapture(engine, capture, { ...settings, writer }),
  );
}
