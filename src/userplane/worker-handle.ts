import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { InputError } from '../base/errors.js';
import type { GateEngine } from '../engine/engine.js';
import type { Endpoint } from '../net/address.js';
import type { Command, FromWorker, ToWorker, WorkerTask } from './worker-messages.js';

interface Listeners {
  onReady(methods: readonly string[]): void;
  onSignalling(datagram: Uint8Array, from: Endpoint): void;
  onFailure(error: Error): void;
  /** Its thread has ended, and changes still wait for what it judged. */
  onEnd(): void;
  /** Only for a worker that had been ready. Its thread has ended, and no change waits for it any more. */
  onDeath(error: unknown): void;
}

/** The main thread's end of one worker, from its start to its end. */
export class WorkerHandle {
  /** Resolves once it forwards. */
  readonly ready: Promise<void>;
  readonly ended: Promise<void>;
  readonly #port: MessagePort;
  /** Resolvers of the commands that the worker has yet to confirm, which it does in order. */
  readonly #unconfirmed: (() => void)[] = [];
  #hasEnded = false;

  constructor(
    pool: Piscina<WorkerTask, void>,
    engine: GateEngine,
    task: Omit<WorkerTask, 'share' | 'channel'>,
    listeners: Listeners,
  ) {
    const { port1, port2: channel } = new MessageChannel();
    const share = engine.addReader();
    const run = pool.run({ ...task, share, channel }, { transferList: [channel] }).finally(() => {
      listeners.onEnd();
      engine.removeReader(share);
    });
    this.#port = port1;
    this.ready = new Promise((resolve, reject) => {
      const onMessage = (message: FromWorker) => {
        if (message.kind === 'signalling') listeners.onSignalling(message.datagram, message.from);
        else if (message.kind === 'failed') listeners.onFailure(new Error(message.message));
        else if (message.kind === 'done') this.#unconfirmed.shift()?.();
        else {
          listeners.onReady(message.methods);
          resolve();
        }
      };
      port1.on('message', onMessage);
      run.catch((error) => {
        // The pool may report the worker's death before its last messages are delivered, so drain them first.
        for (let last = receiveMessageOnPort(port1); last; last = receiveMessageOnPort(port1))
          onMessage(last.message);
        reject(restoreErrorClass(error));
      });
    });
    this.ended = run
      .catch((error) =>
        this.ready.then(
          () => listeners.onDeath(error),
          () => {},
        ),
      )
      .then(() => {
        this.#hasEnded = true;
        for (const confirm of this.#unconfirmed.splice(0)) confirm();
      });
  }

  post(message: ToWorker): void {
    this.#port.postMessage(message);
  }

  /** Sends a command, and resolves once the worker has carried it out or has ended. */
  async command(command: Command): Promise<void> {
    if (this.#hasEnded) return;
    this.post(command);
    await new Promise<void>((confirm) => this.#unconfirmed.push(confirm));
  }
}

/** Makes an `InputError` from a worker one again, since structured cloning drops an error's class. */
function restoreErrorClass(error: unknown): unknown {
  return error instanceof Error && /^InputError/.test(error.stack ?? '')
    ? new InputError(error.message)
    : error;
}
