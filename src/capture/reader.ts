import { createReadStream, statSync } from 'node:fs';
import { printable } from '../base/text.js';
import { fileError } from './file-errors.js';
import type { Frame } from './frame.js';
import { FrameParser } from './frame-parser.js';
import { inflateIfGzip } from './gzip.js';

export const STANDARD_INPUT = '-';

export interface ReadOptions {
  /** Hears of a file that is cut off. The message names the file. */
  readonly warn: (message: string) => void;
  /** Hears how much of the file has been read, from 0 to 1, unless it is a pipe. */
  readonly progress?: (fraction: number) => void;
}

export function captureName(path: string): string {
  return path === STANDARD_INPUT ? 'standard input' : printable(path);
}

/**
 * Streams a pcap or pcapng file, gzipped or not, as runs of frames. A frame stays valid for as long as it is
 * kept. A damaged file gives the frames before the damage, and then throws.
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
