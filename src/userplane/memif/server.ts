// memif, the shared-memory link of DPDK and VPP, as both Gi and Gn. This file serves clients from the main
// thread, so that they keep their connections when a worker is replaced. port.ts is a worker's end.

import { closeSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { codeOf, InputError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { printable } from '../../base/text.js';
import { forgetPeer, shareMacAddresses } from '../ethernet/one-peer-link.js';
import { type ClientEvent, memifAddon, type NativeServer } from './addon.js';
import type { MemifSetup } from './port.js';

/** In the order of their ids. */
const SIDES = ['Gi', 'Gn'] as const;

/** Locally administered. The last octet is the id. */
const MAC_PREFIX = [0x02, 0x73, 0x62, 0x6c, 0x70];

const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'another program listens there, or the file is not a socket',
  ENAMETOOLONG: "a socket's path may have 107 octets at most",
  ENOENT: 'its directory does not exist',
};

export class MemifServer {
  readonly #path: string;
  readonly #workers: number;
  readonly #log: Log;
  readonly #listener: number;
  readonly #native: NativeServer;
  readonly #macAddresses = SIDES.map((_, id) => shareMacAddresses([...MAC_PREFIX, id]));
  readonly #stopWatching: () => void;

  constructor(path: string, workers: number, log: Log) {
    const addon = memifAddon();
    this.#path = resolve(path);
    this.#workers = workers;
    this.#log = log;
    this.#listener = listen(this.#path);
    try {
      this.#native = new addon.MemifServer(this.#listener, workers);
      this.#stopWatching = addon.watch(this.#native.descriptor(), () => {
        for (const event of this.#native.serve()) this.#note(event);
      });
    } catch (error) {
      this.#stopListening();
      throw error;
    }
  }

  setupOf(side: (typeof SIDES)[number], worker: number): MemifSetup {
    const id = SIDES.indexOf(side);
    return { listener: this.#listener, id, worker, macAddresses: this.#macAddresses[id] };
  }

  /** For a worker that has ended: no close waits for its frames any more, so they must not leave. */
  discardFramesOf(worker: number): void {
    for (const id of SIDES.keys()) new (memifAddon().MemifQueue)(this.#listener, id, worker).discard();
  }

  close(): void {
    this.#stopWatching();
    this.#native.close();
    this.#stopListening();
  }

  #stopListening(): void {
    rmSync(this.#path, { force: true });
    closeSync(this.#listener);
  }

  #note({ id, client, ringsIn, ringsOut, wasConnected, wasRefused, end }: ClientEvent): void {
    const fields = { id, client };
    if (end === undefined) {
      this.#log.info({ ...fields, ringsIn, ringsOut }, 'memif client connected');
      if (ringsIn < this.#workers)
        this.#log.warn(fields, `only ${ringsIn} of ${this.#workers} workers have a memif queue to read`);
      return;
    }
    if (wasConnected && id !== undefined) forgetPeer(this.#macAddresses[id]);
    const outcome = wasConnected ? 'disconnected' : 'refused';
    this.#log[wasRefused ? 'warn' : 'info'](fields, `memif client ${outcome}: ${end}`);
  }
}

function listen(path: string): number {
  try {
    return memifAddon().openMemifSocket(path);
  } catch (error) {
    const cause = CAUSES[codeOf(error) ?? ''] ?? messageOf(error);
    throw new InputError(`cannot serve memif at ${printable(path)}: ${cause}`);
  }
}
