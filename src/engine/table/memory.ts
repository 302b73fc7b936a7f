import { loadAddon } from '../addon.js';
import { Tunnel } from '../layout.js';

/** Everything that classifiers read. The arrays are over shared memory, so a copy of this is a share. */
export interface TableMemory {
  /** Tries, leaves and whatever else a link points to. */
  readonly heap: Int32Array;
  /** One record for each context. */
  readonly tunnels: Int32Array;
  /** One word for each rule. */
  readonly rules: Int32Array;
  /** For each rule, a number that is odd while it is in force, and never comes back. */
  readonly serials: Int32Array;
}

const ALIGNMENT = 128;

/** Zeroed shared memory, aligned if the addon can tell how. Pages cost nothing until they are written. */
export function allocateRegion(bytes: number): Uint8Array {
  const memory = new SharedArrayBuffer(bytes + ALIGNMENT);
  return new Uint8Array(memory, loadAddon()?.prepareRegion(new Uint8Array(memory)) ?? 0, bytes);
}

export function allocateWords(count: number): Int32Array {
  const { buffer, byteOffset } = allocateRegion(count * 4);
  return new Int32Array(buffer, byteOffset, count);
}

export function allocateDoubles(count: number): Float64Array {
  const { buffer, byteOffset } = allocateRegion(count * 8);
  return new Float64Array(buffer, byteOffset, count);
}

/** Gives the heap three quarters of `bytes`, and the contexts and the rules an eighth each. */
export function createTableMemory(bytes: number): TableMemory {
  const tunnels = Math.floor(bytes / 256);
  return {
    heap: allocateWords(tunnels * 48),
    tunnels: allocateWords(tunnels * Tunnel.words),
    rules: allocateWords(tunnels * 4),
    serials: allocateWords(tunnels * 4),
  };
}
