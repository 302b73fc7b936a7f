import { createGunzip, type Gunzip } from 'node:zlib';
import { codeOf, InputError, messageOf } from '../base/errors.js';

const GZIP_MAGIC = 0x1f8b;

/**
 * Yields the chunks of `source`, inflated if they start with the gzip magic number. For a truncated gzip
 * stream it yields all that can be inflated, and calls `onTruncated`.
 */
export async function* inflateIfGzip(
  source: AsyncIterable<Buffer>,
  onTruncated: () => void,
): AsyncGenerator<Buffer> {
  const iterator = source[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < 2) {
    const next = await iterator.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* chunks(): AsyncGenerator<Buffer> {
    yield start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  yield* start.length >= 2 && start.readUInt16BE(0) === GZIP_MAGIC
    ? inflate(chunks(), onTruncated)
    : chunks();
}

async function* inflate(chunks: AsyncIterable<Buffer>, onTruncated: () => void): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ chunkSize: 1 << 18 });
  feed(chunks, gunzip).catch((error) => gunzip.destroy(error));
  try {
    yield* gunzip;
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    // The stream throws before it yields the output that it has buffered, so read that output here.
    const rest: Buffer | null = gunzip.read();
    if (rest !== null) yield rest;
    if (codeOf(error) !== 'Z_BUF_ERROR')
      throw new InputError(`its gzip data is damaged: ${messageOf(error)}`);
    onTruncated();
  }
}

/** Waits for each write, unlike `pipe`: zlib loses a pending write's output if the input is truncated. */
async function feed(chunks: AsyncIterable<Buffer>, gunzip: Gunzip): Promise<void> {
  for await (const chunk of chunks) {
    if (gunzip.destroyed) return;
    await new Promise((resolve) => gunzip.write(chunk, resolve));
  }
  gunzip.end();
}
