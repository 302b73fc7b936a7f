import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { loadAddon } from '../engine/addon.js';
import type { GateEngine } from '../engine/engine.js';
import type { Address, Endpoint } from '../net/address.js';
import { InputError, messageOf } from '../net/errors.js';
import type { Log } from '../net/log.js';
import { type GiOptions, Interfaces } from './interfaces.js';
import { KernelDrops } from './kernel-drops.js';
import type { FromWorker, ToWorker, WorkerTask } from './messages.js';

export interface UserPlaneOptions {
  readonly engine: GateEngine;
  readonly gn: Address;
  readonly gi: readonly GiOptions[];
  readonly workers: number;
  readonly log: Log;
  /** Takes neighbour discovery, still in its G-PDU, and the GTP-U messages that workers do not answer. */
  readonly onSignalling: (datagram: Uint8Array, from: Endpoint) => void;
  /** Packets can no longer be forwarded. */
  readonly onFailure: (error: Error) => void;
}

/** The main thread's hold on the workers that forward packets between Gn and Gi. */
export class UserPlane {
  readonly workers: number;
  readonly kernelDrops: KernelDrops;
  readonly #options: UserPlaneOptions;
  readonly #interfaces: Interfaces;
  readonly #pool: Piscina<WorkerTask, void>;
  readonly #channels: MessagePort[] = [];
  readonly #runs: Promise<void>[] = [];
  #stopping = false;

  static async start(options: UserPlaneOptions): Promise<UserPlane> {
    const plane = new UserPlane(options);
    try {
      await Promise.all(Array.from({ length: plane.workers }, (_, worker) => plane.#startWorker(worker)));
      return plane;
    } catch (error) {
      await plane.stop();
      throw error;
    }
  }

  private constructor(options: UserPlaneOptions) {
    const { gn, gi, log } = options;
    // Node's own sockets cannot share a port between threads.
    const workers = loadAddon() === undefined ? 1 : options.workers;
    if (workers < options.workers) log.warn('without the addon there is one worker');
    this.workers = workers;
    this.#options = options;
    this.kernelDrops = new KernelDrops(
      gn,
      gi.map(({ port }) => port),
      () => this.#rings(),
    );
    this.#interfaces = new Interfaces(gn, gi, workers, log);
    this.#pool = new Piscina({
      filename: new URL('./worker.js', import.meta.url).href,
      minThreads: workers,
      maxThreads: workers,
      atomics: 'disabled',
      recordTiming: false,
    });
    this.#pool.on('error', (error) => log.error(`a worker thread failed: ${messageOf(error)}`));
  }

  /** Sends a datagram from the GTP-U port, past the gates. */
  send(datagram: Uint8Array, to: Endpoint): void {
    this.#channels[0].postMessage({
      kind: 'send',
      datagram: Uint8Array.from(datagram),
      to,
    } satisfies ToWorker);
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    for (const channel of this.#channels) channel.postMessage({ kind: 'stop' } satisfies ToWorker);
    await Promise.all(this.#runs);
    await this.#pool.destroy();
    this.#interfaces.close();
  }

  #rings(): number[] {
    if (this.#stopping) return [];
    const setups = Array.from({ length: this.workers }, (_, worker) => this.#interfaces.of(worker).gi).flat();
    return setups.flatMap((setup) => ('raw' in setup ? setup.raw.descriptor : []));
  }

  /** Resolves once the worker forwards. If it dies after that, another takes its place. */
  #startWorker(worker: number): Promise<void> {
    const { engine, log, onSignalling, onFailure } = this.#options;
    const { port1, port2: channel } = new MessageChannel();
    const share = engine.addReader();
    const task = { share, workers: this.workers, channel, ...this.#interfaces.of(worker) };
    this.#channels[worker] = port1;
    return new Promise((resolve, reject) => {
      let isReady = false;
      port1.on('message', (message: FromWorker) => {
        if (message.kind === 'signalling') onSignalling(message.datagram, message.from);
        else if (message.kind === 'failed') onFailure(new Error(message.message));
        else {
          isReady = true;
          log.info({ worker, ports: message.methods }, 'worker started');
          resolve();
        }
      });
      const died = (error: unknown) => {
        // An error loses its class between threads.
        if (!isReady)
          reject(
            error instanceof Error && /^InputError/.test(error.stack ?? '')
              ? new InputError(error.message)
              : error,
          );
        if (!isReady || this.#stopping) return;
        log.error({ worker }, `a worker died and is replaced: ${messageOf(error)}`);
        this.#startWorker(worker).catch(onFailure);
      };
      this.#runs[worker] = this.#pool
        .run(task, { transferList: [channel] })
        .finally(() => engine.removeReader(share))
        .catch(died);
    });
  }
}
