import { CacheLine, Key, Leaf, LeafExtension, linkTo, ruleLink, Tag } from '../layout.js';
import type { Entry } from './entries.js';
import type { StagingBuffer } from './staging-buffer.js';

/** Writes entries as a chain of leaves. A cache line holds two entries, and a long leaf has two lines. */
export class LeafWriter {
  readonly #staging: StagingBuffer;
  /** An entry that is copied into several leaves shares one `LeafExtension` among them. */
  readonly #extensionLinks = new Map<Entry, number>();

  constructor(staging: StagingBuffer) {
    this.#staging = staging;
  }

  /**
   * Returns the link to a chain that yields the number of the first matching entry, or else `noMatchRule`.
   * Given `continuation`, a link to leaves that are already in the heap, the chain goes on there instead.
   */
  write(entries: readonly Entry[], noMatchRule: number, continuation?: number): number {
    const lines = Math.ceil(entries.length / 2);
    const start = this.#staging.reserve(lines * CacheLine.words);
    const linkFrom = (line: number) => {
      if (line >= lines) return ruleLink(noMatchRule);
      return linkTo(line + 1 < lines ? Tag.longLeaf : Tag.shortLeaf, start + line * CacheLine.words);
    };
    for (let line = 0; line < lines; line++) {
      const at = start + line * CacheLine.words;
      this.#writeEntry(at, 0, entries[line * 2]);
      // An unpaired last entry is written twice, so that readers need no count.
      this.#writeEntry(at, 1, entries[line * 2 + 1] ?? entries[line * 2]);
      if (line + 1 === lines && continuation !== undefined)
        this.#staging.words[at + Leaf.next] = continuation;
      else this.#staging.setLink(at + Leaf.next, linkFrom(line + 1));
    }
    return linkFrom(0);
  }

  #writeEntry(line: number, half: number, entry: Entry): void {
    const { words } = this.#staging;
    const { value, mask, sourcePorts, destinationPorts, protocols } = entry;
    const at = line + half;
    words[at + Leaf.destination] = value[Key.destination];
    words[at + Leaf.destinationMask] = mask[Key.destination];
    words[at + Leaf.source] = value[Key.source];
    words[at + Leaf.sourceMask] = mask[Key.source];
    words[at + Leaf.portsLow] = (sourcePorts.low << 16) | destinationPorts.low;
    words[at + Leaf.portsSpan] =
      ((sourcePorts.high - sourcePorts.low) << 16) | (destinationPorts.high - destinationPorts.low);
    words[line + Leaf.protocols] |= (protocols.low | ((protocols.high - protocols.low) << 8)) << (half * 16);
    this.#staging.setLink(
      at + Leaf.outcomes,
      needsExtension(entry) ? this.#extensionLink(entry) : ruleLink(entry.number),
    );
  }

  #extensionLink(entry: Entry): number {
    const known = this.#extensionLinks.get(entry);
    if (known !== undefined) return known;
    const at = this.#staging.reserve(CacheLine.words);
    const { words } = this.#staging;
    const { value, mask } = entry;
    for (let word = 0; word < 3; word++) {
      words[at + LeafExtension.destinationHigh + word] = value[Key.destinationHigh + word];
      words[at + LeafExtension.destinationHigh + LeafExtension.masks + word] =
        mask[Key.destinationHigh + word];
      words[at + LeafExtension.sourceHigh + word] = value[Key.sourceHigh + word];
      words[at + LeafExtension.sourceHigh + LeafExtension.masks + word] = mask[Key.sourceHigh + word];
    }
    words[at + LeafExtension.marks] = value[Key.marks];
    words[at + LeafExtension.marksMask] = mask[Key.marks];
    words[at + LeafExtension.spi] = value[Key.spi];
    words[at + LeafExtension.outcome] = ruleLink(entry.number);
    const link = linkTo(Tag.leafExtension, at);
    this.#extensionLinks.set(entry, link);
    return link;
  }
}

function needsExtension({ mask }: Entry): boolean {
  let extensionBits = mask[Key.marks] | mask[Key.spi];
  for (let word = 0; word < 3; word++)
    extensionBits |= mask[Key.sourceHigh + word] | mask[Key.destinationHigh + word];
  return extensionBits !== 0;
}
