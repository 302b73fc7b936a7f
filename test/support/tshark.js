// Runs Wireshark's programs, as an independent reader and writer of captures.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FOREIGN_ENVIRONMENT } from './environment.js';

const RAW_IP = 101;

/** Runs a Wireshark program and returns its standard output. A failure throws, with the program's message. */
export function runWiresharkTool(program, args) {
  return execFileSync(program, args, {
    stdio: 'pipe',
    maxBuffer: 1 << 28,
    timeout: 60_000,
    env: FOREIGN_ENVIRONMENT,
  });
}

/**
 * Passes input as a file, because Wireshark's programs refuse the socket that Node uses as a child's stdin.
 */
function withFile(contents, action) {
  const directory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  try {
    writeFileSync(join(directory, 'input'), contents);
    return action(join(directory, 'input'));
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** The bytes of a capture that text2pcap makes of `frames`. `args` may ask it for headers, as `-u` does. */
export function text2pcap(frames, { linkType = RAW_IP, format = 'pcap', args = [] } = {}) {
  const dump = frames.map((frame) => `000000${Buffer.from(frame).toString('hex').replace(/../g, ' $&')}\n`);
  const options = ['-q', '-F', format, '-l', String(linkType), ...args];
  return withFile(dump.join(''), (path) => runWiresharkTool('text2pcap', [...options, path, '-']));
}

/**
 * Dissects a capture, given by its path or its bytes, or a list of frames (raw IP unless `linkType` says
 * otherwise). Returns an object for each frame, from field name to text: empty if the field is absent,
 * joined by commas if it repeats.
 */
export function tshark(source, fields, options = {}) {
  const { linkType, filter = '', args = [] } = options;
  if (Array.isArray(source)) return tshark(text2pcap(source, { linkType }), fields, options);
  if (typeof source !== 'string') return withFile(source, (path) => tshark(path, fields, options));
  const columns = ['-T', 'fields', ...fields.flatMap((field) => ['-e', field])];
  const output = runWiresharkTool('tshark', ['-n', '-r', source, '-Y', filter, ...columns, ...args]);
  const rows = output.toString().split('\n').slice(0, -1);
  return rows.map((row) => Object.fromEntries(row.split('\t').map((text, index) => [fields[index], text])));
}
