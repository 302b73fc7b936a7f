import { InputError } from '../../net/errors.js';
import type { FoundFrame } from './packets.js';

/** One interface of an unknown link type earns a warning. A capture with nothing else is bad input. */
export class UnknownLinks {
  readonly #types = new Set<number>();
  #sawKnown = false;

  add(frames: readonly FoundFrame[]): void {
    for (const { packet, frame } of frames) {
      if (packet === 'unknown-link-type') this.#types.add(frame.link.type);
      else this.#sawKnown = true;
    }
  }

  end(captureName: string, warn: (message: string) => void): void {
    if (this.#types.size === 0) return;
    const message = `${captureName}: link type ${[...this.#types].join(' or ')} is not supported`;
    if (!this.#sawKnown) throw new InputError(`${message}: use Ethernet, Linux cooked, loopback or raw IP`);
    warn(`${message}, so its frames were skipped`);
  }
}
