import { findUe } from '../../engine/classifiers/walk.js';
import type { GateEngine } from '../../engine/engine.js';
import { Key } from '../../engine/layout.js';
import { findTunnel } from '../../engine/table/teid-index.js';

/** The two questions to a policy that decide which way a captured packet goes. */
export class Subscribers {
  readonly #heap: Int32Array;
  readonly #key = new Int32Array(Key.words);

  constructor(engine: GateEngine) {
    this.#heap = engine.enforcer.memory.heap;
  }

  ownTeid(teid: number): boolean {
    return findTunnel(this.#heap, teid | 0) !== 0;
  }

  /** Whether what lies between `start` and `end` has an IP header, with a UE as its destination. */
  ownDestination(bytes: Buffer, start: number, end: number): boolean {
    const length = Math.min(end, bytes.length) - start;
    const key = this.#key.fill(0);
    if (length >= 20 && bytes[start] >> 4 === 4) {
      key[Key.destination] = bytes.readInt32BE(start + 16);
      return findUe(this.#heap, key, false) !== 0;
    }
    if (length < 40 || bytes[start] >> 4 !== 6) return false;
    for (let word = 0; word < 4; word++)
      key[Key.destinationHigh + word] = bytes.readInt32BE(start + 24 + word * 4);
    return findUe(this.#heap, key, true) !== 0;
  }
}
