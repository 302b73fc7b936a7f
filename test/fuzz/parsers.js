// Runs the TypeScript targets in a thread whose memory is limited, and which is ended if an input holds it up.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { LONGEST_INPUT } from './mutation.js';

/** Processor time, unlike the clock's, does not pass while the machine is busy with other things. */
function processorSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export class ParserFuzzer {
  /** The number of inputs begun, and the length of the current one. */
  #progress = new Int32Array(new SharedArrayBuffer(8));
  #current = new Uint8Array(new SharedArrayBuffer(LONGEST_INPUT));
  #module;
  #patience;
  #heapMegabytes;
  #worker;

  /** `module` exports `TARGETS`. `patience` is the processor time that one input may take, in seconds. */
  constructor({
    module = new URL('./targets/index.js', import.meta.url).href,
    patience,
    heapMegabytes = 256,
  }) {
    this.#module = module;
    this.#patience = patience;
    this.#heapMegabytes = heapMegabytes;
  }

  /** `plan` has a `seed` and `inputs` or `seconds`, or else one `input`. Stops at the first finding. */
  async run(name, plan) {
    this.#worker ??= new Worker(new URL('./parser-thread.js', import.meta.url), {
      workerData: { module: this.#module, progress: this.#progress, current: this.#current },
      resourceLimits: { maxOldGenerationSizeMb: this.#heapMegabytes },
    });
    this.#progress.fill(0);
    this.#worker.postMessage({ name, ...plan });
    const watch = this.#watch();
    try {
      return (await once(this.#worker, 'message', { signal: watch.signal }))[0];
    } catch (error) {
      await this.close();
      const [inputs, length] = this.#progress;
      const message = watch.signal.reason ?? error.stack;
      return { inputs, finding: { message, input: Buffer.from(this.#current.subarray(0, length)) } };
    } finally {
      clearInterval(watch.timer);
    }
  }

  async close() {
    await this.#worker?.terminate();
    this.#worker = undefined;
  }

  #watch() {
    const controller = new AbortController();
    let [seen, since] = [0, 0];
    const timer = setInterval(() => {
      const begun = Atomics.load(this.#progress, 0);
      if (begun !== seen) [seen, since] = [begun, processorSeconds()];
      else if (begun > 0 && processorSeconds() - since > this.#patience)
        controller.abort(`one input took more than ${this.#patience} s of processor time`);
    }, 50);
    return { signal: controller.signal, timer };
  }
}
