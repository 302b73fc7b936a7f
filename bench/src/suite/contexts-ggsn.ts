// The GGSN of the context benchmark. It runs in a process of its own, and answers each line with a reading.
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { createLog } from '../../../dist/cli/server.js';
import { startGgsn } from '../../../dist/ggsn/ggsn.js';
import { parsePdf } from '../../../dist/ggsn/settings.js';
import { parseAddress } from '../../../dist/net/address.js';
import { parsePrefix } from '../../../dist/net/prefix.js';

export interface Reading {
  readonly contexts: number;
  /** Of all threads, since the start. */
  readonly cpuMicroseconds: number;
  readonly residentBytes: number;
  /** The main thread's heap, and the table. */
  readonly liveBytes: number;
  /** What V8 holds for that heap and does not use. */
  readonly spareBytes: number;
}

/** In milliseconds. Freed pages go back to the system from another thread. */
const SWEEPING_TIME = 200;

const [gn, pdf] = process.argv.slice(2);
const address = parseAddress(gn);
const gi = { listen: { address, port: 5000 }, peer: { address, port: 5001 } };
const pdfs = pdf === undefined ? [] : [parsePdf(pdf)];
const { engine, stop } = await startGgsn({
  gn: address,
  apns: [{ name: 'internet', pools: [parsePrefix('10.0.0.0/8')], gi, bindByAddress: pdfs.at(0)?.fqdn }],
  go: { pdfs },
  log: createLog('info'),
  onFailure: () => process.exit(1),
});

console.log('ready');
for await (const line of createInterface({ input: process.stdin })) {
  if (line === 'collect') {
    globalThis.gc?.();
    await setTimeout(SWEEPING_TIME);
  }
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed, heapTotal } = process.memoryUsage();
  const { contexts, tableBytes } = engine.usage();
  const reading: Reading = {
    contexts,
    cpuMicroseconds: user + system,
    residentBytes: rss,
    liveBytes: heapUsed + tableBytes,
    spareBytes: heapTotal - heapUsed,
  };
  console.log(JSON.stringify(reading));
}
await stop();
