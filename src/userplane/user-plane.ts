// The GGSN's user plane: worker threads that forward packets between Gn and Gi. This file starts and
// supervises them, interfaces.ts opens their sockets and devices, and worker-handle.ts exchanges
// worker-messages.ts with each. A worker runs worker.ts, whose packet loop is forwarder.ts. port.ts is the
// interface that udp/, tun/, raw/, xdp/ and memif/ implement, netlink/ configures the kernel for them, and
// trace/ copies packets for tracing.

import { Piscina } from 'piscina';
import { systemClock } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { loadAddon } from '../engine/addon.js';
import type { GateEngine } from '../engine/engine.js';
import type { Address, Endpoint } from '../net/address.js';
import { type GiOptions, Interfaces } from './interfaces.js';
import { KernelDrops } from './kernel-drops.js';
import type { TapSetup } from './trace/tap.js';
import type { GnTransport } from './udp/sockets.js';
import { WorkerHandle } from './worker-handle.js';
import type { WorkerTask } from './worker-messages.js';

/** A worker that dies this often within so many milliseconds is not replaced again. */
const MAX_DEATHS = 5;
const DEATHS_WINDOW = 60_000;

export interface UserPlaneOptions {
  readonly engine: GateEngine;
  readonly gn: Address;
  /** The interface on which Gn's G-PDUs go through AF_XDP. */
  readonly gnXdp?: string;
  readonly transport?: GnTransport;
  readonly gi: readonly GiOptions[];
  readonly workers: number;
  readonly log: Log;
  /** Takes neighbour discovery, still in its G-PDU, and the GTP-U messages that workers do not answer. */
  readonly onSignalling: (datagram: Uint8Array, from: Endpoint) => void;
  /** Called when packets can no longer be forwarded. */
  readonly onFailure: (error: Error) => void;
}

/** Starts, replaces and stops the workers, from the main thread. */
export class UserPlane {
  readonly workers: number;
  readonly kernelDrops: KernelDrops;
  readonly #options: UserPlaneOptions;
  readonly #interfaces: Interfaces;
  readonly #pool: Piscina<WorkerTask, void>;
  readonly #handles: WorkerHandle[] = [];
  /** For each trace, the taps of all workers. */
  readonly #traces = new Set<readonly TapSetup[]>();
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
      () => this.#interfaces.xdp.drops(),
    );
    this.#interfaces = new Interfaces(gn, gi, workers, log, options.gnXdp, options.transport);
    this.#pool = new Piscina({
      filename: new URL('./worker.js', import.meta.url).href,
      minThreads: workers,
      maxThreads: workers,
      atomics: 'disabled',
      recordTiming: false,
    });
    this.#pool.on('error', (error) => log.error(`a worker thread failed: ${messageOf(error)}`));
  }

  /** Sends a datagram from the GTP-U port, bypassing the gates. */
  send(datagram: Uint8Array, to: Endpoint): void {
    this.#handles[0].post({ kind: 'send', datagram: Uint8Array.from(datagram), to });
  }

  /**
   * Installs one tap in each worker, and resolves once all are active. A replacement worker inherits its tap.
   */
  async addTaps(taps: readonly TapSetup[]): Promise<void> {
    this.#traces.add(taps);
    await this.#sendTaps();
  }

  async removeTaps(taps: readonly TapSetup[]): Promise<void> {
    this.#traces.delete(taps);
    await this.#sendTaps();
  }

  /**
   * Pauses all workers while `action` runs, so that no packet sees a half-applied change. Packets queue in
   * the kernel meanwhile.
   */
  async whileHeld(action: () => void): Promise<void> {
    const release = new Int32Array(new SharedArrayBuffer(4));
    const held = new Set<WorkerHandle>();
    try {
      // A worker may be replaced meanwhile.
      for (
        let free = [...this.#handles];
        free.length > 0;
        free = this.#handles.filter((one) => !held.has(one))
      ) {
        await Promise.all(free.map((handle) => handle.command({ kind: 'hold', release })));
        for (const handle of free) held.add(handle);
      }
      action();
    } finally {
      Atomics.store(release, 0, 1);
      Atomics.notify(release, 0);
    }
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    for (const handle of this.#handles) handle.post({ kind: 'stop' });
    await Promise.all(this.#handles.map(({ ended }) => ended));
    await this.#pool.destroy();
    this.#interfaces.close();
  }

  #rings(): number[] {
    if (this.#stopping) return [];
    const setups = Array.from({ length: this.workers }, (_, worker) => this.#interfaces.of(worker).gi).flat();
    return setups.flatMap((setup) => ('raw' in setup ? setup.raw.descriptor : []));
  }

  #tapsOf(worker: number): TapSetup[] {
    return [...this.#traces].map((taps) => taps[worker]);
  }

  async #sendTaps(): Promise<void> {
    await Promise.all(
      this.#handles.map((handle, worker) => handle.command({ kind: 'taps', taps: this.#tapsOf(worker) })),
    );
  }

  /** Resolves once the worker forwards. If it dies after that, another takes its place. */
  #startWorker(worker: number, earlierDeaths: readonly number[] = []): Promise<void> {
    const { engine, log, onSignalling, onFailure } = this.#options;
    const task = {
      worker,
      workers: this.workers,
      taps: this.#tapsOf(worker),
      ...this.#interfaces.of(worker),
    };
    this.#handles[worker] = new WorkerHandle(this.#pool, engine, task, {
      onSignalling,
      onFailure,
      onReady: (ports) => log.info({ worker, ports }, 'worker started'),
      onEnd: () => this.#interfaces.discardFramesOf(worker),
      onDeath: (error) => {
        if (this.#stopping) return;
        const now = systemClock.now();
        const deaths = [...earlierDeaths.filter((time) => now - time < DEATHS_WINDOW), now];
        if (deaths.length === MAX_DEATHS) {
          const often = `${MAX_DEATHS} times in ${DEATHS_WINDOW / 1000} s`;
          onFailure(new Error(`worker ${worker} died ${often}: ${messageOf(error)}`));
          return;
        }
        log.error({ worker }, `a worker died and is replaced: ${messageOf(error)}`);
        this.#startWorker(worker, deaths).catch(onFailure);
      },
    });
    return this.#handles[worker].ready;
  }
}
