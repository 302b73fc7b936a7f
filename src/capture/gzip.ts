import { createGunzip, type Gunzip } from 'node:zlib';
import { codeOf, InputError, messageOf } from '../base/errors.js';

const GZIP_MAGIC = 0x1f8b;

/** Passes the pieces on, inflated if they are gzip. Of a stream that is cut off, it passes on all there is. */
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
    // An error overtakes what was inflated before it.
    const rest: Buffer | null = gunzip.read();
    if (rest !== null) yield rest;
    if (codeOf(error) !== 'Z_BUF_ERROR')
      throw new InputError(`its gzip data is damaged: ${messageOf(error)}`);
    onTruncated();
  }
}

/** Unlike `pipe`, waits for each write: zlib loses the output of a write that meets an early end. */
async function feed(chunks: AsyncIterable<Buffer>, gunzip: Gunzip): Promise<void> {
  for await (const chunk of chunks) {
    if (gunzip.destroyed) return;
    await new Promise((resolve) => gunzip.write(chunk, resolve));
  }
  gunzip.end();
}
