import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { requestAdmin, streamAdmin } from '../admin/client.js';
import { health } from '../admin/schemas.js';
import { readToken } from '../admin/settings.js';
import { codeOf, InputError, messageOf } from '../base/errors.js';
import { inWords, printable } from '../base/text.js';
import { PcapngCounter } from '../capture/pcapng-counter.js';
import { type Endpoint, formatEndpoint } from '../net/address.js';
import { printMessage } from './console.js';

type Criterion = 'address' | 'imsi' | 'context' | 'teid' | 'direction' | 'verdict';
type Bound = 'count' | 'duration' | 'snapLength' | 'buffer';

/** The server checks the criteria and the bounds. */
export interface TraceFlags extends Readonly<Partial<Record<Criterion | Bound, string>>> {
  readonly admin: Endpoint;
  readonly adminTokenFile?: string;
  readonly write?: string;
}

export async function writeTrace({
  admin,
  adminTokenFile,
  write = '-',
  ...query
}: TraceFlags): Promise<void> {
  if (write === '-' && process.stdout.isTTY)
    throw new InputError(
      'a capture is not for a terminal: give --write, or pipe it into "wireshark -k -i -"',
    );
  const server = { listen: admin, token: readToken(adminTokenFile) };
  if ((await requestAdmin(server, '/v1/health', health)).role !== 'ggsn')
    throw new InputError(`${formatEndpoint(admin)} is a PDF, and only a GGSN carries packets`);
  // The request is sent before the file is opened, so that a refusal does not truncate an existing file.
  const response = await streamAdmin(server, `/v1/trace?${new URLSearchParams(query)}`).catch((error) => {
    throw error instanceof InputError ? new InputError(error.message.replace(/^query\.\w+/, flagOf)) : error;
  });
  const counter = new PcapngCounter();
  let interruption: string | undefined;
  const interrupt = () => {
    interruption = 'it was interrupted';
    response.destroy();
  };

  /** Yields only complete pcapng blocks, so that the capture is valid even if the stream is cut off. */
  async function* blocks(): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of response) yield counter.take(chunk);
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
    }
  }

  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    await pipeline(blocks, write === '-' ? process.stdout : await openFile(write));
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    response.destroy();
  }
  const why = counter.comment ?? interruption;
  const summary = `${counter.packets} packets traced, ${counter.dropped} missed`;
  if (why === undefined) throw new Error(`${summary}: the connection to ${formatEndpoint(admin)} was lost`);
  printMessage(`${summary}: ${printable(why)}`);
}

/** Creates the capture file with mode 0600, because it holds subscribers' traffic. */
async function openFile(path: string): Promise<Writable> {
  const file = createWriteStream(path, { mode: 0o600 });
  await once(file, 'open').catch((error) => {
    throw new InputError(`cannot write ${printable(path)}: ${messageOf(error)}`);
  });
  return file;
}

function flagOf(parameter: string): string {
  return inWords(parameter.replace('query.', '--'), '-');
}
