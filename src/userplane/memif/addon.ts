// native/io/memif.cc.

import { requireAddon } from '../../engine/addon.js';
import type { IoAddon } from '../io-addon.js';
import type { TransmitRing } from '../port.js';

/** A client has connected, or else `end` says why it has gone. */
export interface ClientEvent {
  /** Absent if it had not named an interface yet. */
  readonly id?: number;
  readonly client: string;
  readonly ringsIn: number;
  readonly ringsOut: number;
  readonly wasConnected: boolean;
  readonly wasRefused: boolean;
  readonly end?: string;
}

export interface NativeServer {
  /** Readable when `serve` has something to do. */
  descriptor(): number;
  serve(): ClientEvent[];
  close(): void;
}

/** One worker's rings on one interface, whichever client they belong to. Its counts are of slots. */
export interface NativeQueue extends TransmitRing {
  /** Readable from an interrupt until `unmaskInterrupts`. */
  descriptor(): number;
  /**
   * The result's low 16 bits count the frames for the gates. Its others count ARP and neighbour solicitations,
   * which have the last of the `count` indices.
   */
  receive(data: Uint8Array, columns: Int32Array, count: number): number;
  send(data: Uint8Array, columns: Int32Array, end: number, first: number, header: number): void;
  maskInterrupts(): void;
  /** False if frames are waiting. */
  unmaskInterrupts(): boolean;
}

interface MemifAddon extends IoAddon {
  /** Listens at an absolute path, in the place of any socket that nothing listens on. */
  openMemifSocket(path: string): number;
  readonly MemifServer: new (listener: number, workers: number) => NativeServer;
  readonly MemifQueue: new (listener: number, id: number, worker: number) => NativeQueue;
}

export function memifAddon(): MemifAddon {
  return requireAddon('memif') as MemifAddon;
}
