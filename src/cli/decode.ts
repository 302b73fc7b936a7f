import type { Command } from 'commander';
import { at } from '../base/errors.js';
import { warn } from './console.js';
import { formatOption, repeated } from './options.js';

interface DecodeOptions {
  readonly format: 'table' | 'jsonl';
  readonly port?: readonly string[];
}

export function addDecodeCommand(program: Command): void {
  program
    .command('decode')
    .description('show the signalling in a capture, with named fields')
    .argument('<capture>', 'a pcap or pcapng file, gzipped or not; - is standard input')
    .addOption(formatOption())
    .option(
      '--port <protocol=port>',
      'a further port of a protocol, such as go=13288; repeatable',
      repeated(String),
    )
    .action(decode);
}

async function decode(capture: string, { format, port = [] }: DecodeOptions): Promise<void> {
  const { DISSECTORS, decodeCapture, parseDissectorPort } = await import('../tools/decode/decode.js');
  const dissectors = [...at('--port', () => port.map(parseDissectorPort)), ...DISSECTORS];
  return decodeCapture(capture, { dissectors, format, output: process.stdout, warn });
}
