// Reads and writes pcap and pcapng files, and finds the IP headers in their frames.
//
// Start with frame.ts, which defines a captured frame. Reading goes from this file through gzip.ts and
// frame-parser.ts to pcap.ts or pcapng-decoder.ts. Writing goes from writer.ts to pcap.ts or
// pcapng-encoder.ts. link-layer.ts, ip-headers.ts and reassembly.ts then look inside a frame.

import { createReadStream, statSync } from 'node:fs';
import { printable } from '../base/text.js';
import { fileError } from './file-errors.js';
import type { Frame } from './frame.js';
import { FrameParser } from './frame-parser.js';
import { inflateIfGzip } from './gzip.js';

export const STANDARD_INPUT = '-';

export interface ReadOptions {
  /** Called if the file is truncated. The message names the file. */
  readonly warn: (message: string) => void;
  /** Called with the fraction of the file read so far, from 0 to 1. Never called for a pipe. */
  readonly progress?: (fraction: number) => void;
}

export function captureName(path: string): string {
  return path === STANDARD_INPUT ? 'standard input' : printable(path);
}

/**
 * Streams a pcap or pcapng file, gzipped or not, as batches of frames. Buffers are not reused, so a caller
 * may keep a frame. A damaged file yields the frames before the damage, and then throws.
 */
export async function* readCapture(path: string, { warn, progress }: ReadOptions): AsyncGenerator<Frame[]> {
  const name = captureName(path);
  const file = path === STANDARD_INPUT ? undefined : createReadStream(path, { highWaterMark: 1 << 18 });
  const source = file ?? process.stdin;
  const stream = new FrameParser();
  let frames: Frame[] = [];
  let warning: string | undefined;
  let size: number | undefined;
  try {
    const chunks = inflateIfGzip(source, () => {
      warning = 'its gzip data is cut off, so frames may be missing';
    });
    for await (const chunk of chunks) {
      size ??= file === undefined ? 0 : statSync(path).size;
      if (file !== undefined && size > 0) progress?.(Math.min(file.bytesRead / size, 1));
      stream.push(chunk, frames);
      if (frames.length > 0) yield frames;
      frames = [];
    }
    warning = stream.end() ?? warning;
  } catch (error) {
    if (frames.length > 0) yield frames;
    throw fileError(name, error);
  } finally {
    source.destroy();
  }
  if (warning !== undefined) warn(`${name}: ${warning}`);
}
