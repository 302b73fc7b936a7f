import { InputError } from '../base/errors.js';
import type { Frame } from './frame.js';

/** One interface of an unknown link type earns a warning. A capture with nothing else is bad input. */
export class UnknownLinks {
  readonly #types = new Set<number>();
  #sawKnown = false;

  /** `finding` is what came of the search for that frame's IP packet. */
  note({ link }: Frame, finding: unknown): void {
    if (finding === 'unknown-link-type') this.#types.add(link.type);
    else this.#sawKnown = true;
  }

  end(captureName: string, warn: (message: string) => void): void {
    if (this.#types.size === 0) return;
    const message = `${captureName}: link type ${[...this.#types].join(' or ')} is not supported`;
    if (!this.#sawKnown) throw new InputError(`${message}: use Ethernet, Linux cooked, loopback or raw IP`);
    warn(`${message}, so its frames were skipped`);
  }
}
