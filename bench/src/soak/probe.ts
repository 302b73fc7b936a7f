// Loaded into every thread of a server under soak. The main thread answers its parent with a `Footprint`.
import { readdirSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { BroadcastChannel, isMainThread } from 'node:worker_threads';

export interface Footprint {
  /** In bytes, of all threads, after collection. */
  readonly heap: number;
  /** Buffers and the like, which lie outside the heaps. */
  readonly external: number;
  readonly resident: number;
  readonly descriptors: number;
}

type Usage = Pick<NodeJS.MemoryUsage, 'heapUsed' | 'external'>;

/** In milliseconds. Buffers and pages are given back from another thread. */
const SWEEPING_TIME = 200;

const threads = new BroadcastChannel('soak');
threads.unref();

async function collect(): Promise<Usage> {
  if (globalThis.gc === undefined) throw new Error('the probe needs --expose-gc');
  globalThis.gc();
  await setTimeout(SWEEPING_TIME);
  globalThis.gc();
  return process.memoryUsage();
}

function collectInWorkers(workers: number): Promise<Usage[]> {
  const usages: Usage[] = [];
  return new Promise((resolve) => {
    threads.onmessage = (event) => {
      if (usages.push((event as MessageEvent).data) === workers) resolve(usages);
    };
    if (workers === 0) resolve(usages);
    else threads.postMessage('collect');
  });
}

if (isMainThread) {
  process.on('disconnect', () => process.exit(1));
  process.on('message', async (workers: number) => {
    const usages = [...(await collectInWorkers(workers)), await collect()];
    process.send?.({
      heap: usages.reduce((sum, { heapUsed }) => sum + heapUsed, 0),
      external: usages.reduce((sum, { external }) => sum + external, 0),
      resident: process.memoryUsage.rss(),
      descriptors: readdirSync('/proc/self/fd').length,
    } satisfies Footprint);
  });
} else {
  threads.onmessage = async (event) => {
    if ((event as MessageEvent).data === 'collect') threads.postMessage(await collect());
  };
}
