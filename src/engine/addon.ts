import { createRequire } from 'node:module';
import { InputError, messageOf } from '../base/errors.js';
import type { KernelName } from './api.js';

/** The regions of the table and one reader's counters, as native/classify/classifier.cc takes them. */
export interface NativeRegions {
  readonly heap: Int32Array;
  readonly tunnels: Int32Array;
  readonly rules: Int32Array;
  readonly counters: Float64Array;
}

export interface AddonClassifier {
  /** Returns how many fragments it left undecided. */
  match(data: Uint8Array, columns: Int32Array, count: number, uplink: boolean): number;
  count(data: Uint8Array, columns: Int32Array, count: number, uplink: boolean): void;
}

export interface Addon {
  /** The instruction sets that this processor supports, fastest first. */
  readonly isas: readonly KernelName[];
  readonly Classifier: new (regions: NativeRegions, isa: KernelName) => AddonClassifier;
  /** Asks for huge pages, and returns the offset of the first whole cache line. */
  prepareRegion(region: Uint8Array): number;
}

function load(): Addon | string {
  // SBLP_GATE_ADDON names another build, such as one with sanitizers, or is `off`.
  const path = process.env.SBLP_GATE_ADDON || '../../build/Release/sblp_gate.node';
  if (path === 'off') return 'SBLP_GATE_ADDON is off';
  try {
    return createRequire(import.meta.url)(path);
  } catch (error) {
    return `${messageOf(error).split('\n')[0]}. With a C++ compiler installed, "npm rebuild" builds it`;
  }
}

let loaded: Addon | string | undefined;

export function loadAddon(): Addon | undefined {
  loaded ??= load();
  return typeof loaded === 'string' ? undefined : loaded;
}

export function requireAddon(purpose: string): Addon {
  const addon = loadAddon();
  if (addon === undefined) throw new InputError(`${purpose} needs the native addon: ${loaded}`);
  return addon;
}
