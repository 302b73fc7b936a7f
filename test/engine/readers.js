import { once } from 'node:events';
import { Worker } from 'node:worker_threads';

/** Threads that read the engine's table until the test ends. `ask` runs a job of reader-worker.js. */
export function startReaders(t, engine, count) {
  return Array.from({ length: count }, () => {
    const share = engine.addReader();
    const worker = new Worker(new URL('./reader-worker.js', import.meta.url), { workerData: share });
    t.teardown(() => worker.terminate());
    async function ask(job, argument) {
      worker.postMessage({ job, argument });
      return (await once(worker, 'message'))[0];
    }
    return { share, worker, ask };
  });
}
