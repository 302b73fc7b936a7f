import { loadAddon } from '../addon.js';
import { Tunnel } from '../layout.js';

/** Everything that classifiers read. The arrays are in shared memory, so this can be posted to a worker. */
export interface TableMemory {
  /** Tries, leaves and whatever else a link points to. */
  readonly heap: Int32Array;
  /** One record for each context. */
  readonly tunnels: Int32Array;
  /** One word for each rule. */
  readonly rules: Int32Array;
  /** For each rule number, a generation count that only rises and is odd while the rule is in force. */
  readonly serials: Int32Array;
  /** For each rule, the tunnel number of its context. Only traces read it. */
  readonly ruleTunnels: Int32Array;
}

const ALIGNMENT = 128;

/**
 * Allocates zeroed shared memory. It is aligned to a cache line if the addon is there to find its address.
 * Pages take no memory until they are written.
 */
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
    ruleTunnels: allocateWords(tunnels * 4),
  };
}
