import type { Family } from '../../net/address.js';
import type { Direction, PortRange } from '../../net/filter.js';
import { ADDRESS_BITS, type Prefix, prefixLengthOf } from '../../net/prefix.js';
import { CacheLine, Compact, CompactForm, Key, linkTo, Tag } from '../layout.js';
import type { Entry } from './entries.js';
import type { StagingBuffer } from './staging-buffer.js';

/** What is already known about every packet that is matched against a list of entries. */
export interface ListScope {
  readonly direction: Direction;
  readonly family: Family;
  /** The UE's prefixes of that family. The packet's local address lies in one of them. */
  readonly prefixes: readonly Prefix[];
}

const SOURCE = [Key.sourceHigh, Key.sourceHigh + 1, Key.sourceHigh + 2, Key.source];
const DESTINATION = [Key.destinationHigh, Key.destinationHigh + 1, Key.destinationHigh + 2, Key.destination];

/** Spans and protocols are signed octets, in which -1 stands for all. */
const MAX_OCTET = 127;
const MAX_RULE = 2 ** (32 - CompactForm.ruleShift) - 1;

/** Returns the link to a compact leaf, or nothing if the entries do not fit into one. */
export function writeCompact(
  staging: StagingBuffer,
  entries: readonly Entry[],
  noMatchRule: number,
  { direction, family, prefixes }: ListScope,
): number | undefined {
  if (entries.length === 0 || entries.length > CompactForm.entries || noMatchRule > MAX_RULE)
    return undefined;
  const [local, remote] = (direction === 'uplink' ? [SOURCE, DESTINATION] : [DESTINATION, SOURCE]).map(
    (words) => (family === 4 ? words.slice(-1) : words),
  );
  const [network, host] = [local.slice(0, 2), local.slice(2)];
  const [first] = entries;
  const lengths = entries.map(({ mask }) =>
    prefixLengthOf({ family, words: [], mask: remote.map((word) => mask[word]) }),
  );
  const isCompactable = entries.every(
    (entry) =>
      hasCompactFields(entry) &&
      prefixes.every((prefix) => coversPrefix(entry, network, prefix)) &&
      host.every((word) => entry.value[word] === first.value[word] && entry.mask[word] === first.mask[word]),
  );
  if (!isCompactable || !lengths.every((length) => length !== undefined)) return undefined;

  const at = staging.reserve(family === 4 ? CacheLine.words : 2 * CacheLine.words);
  const { words } = staging;
  for (let slot = 0; slot < CompactForm.entries; slot++) {
    // The last entry is repeated in the unused slots, so that readers need no count.
    const index = Math.min(slot, entries.length - 1);
    const { value, sourcePorts, destinationPorts, protocols, number } = entries[index];
    for (const [order, word] of remote.entries()) {
      const field =
        order === remote.length - 1 ? Compact.remote : Compact.remoteHigh + order * CompactForm.entries;
      words[at + field + slot] = value[word];
    }
    const spans = ((spanOf(sourcePorts) & 0xff) << 8) | (spanOf(destinationPorts) & 0xff);
    words[at + Compact.portsLow + slot] = (sourcePorts.low << 16) | destinationPorts.low;
    words[at + Compact.spans + (slot >> 1)] |= spans << ((slot & 1) * 16);
    words[at + Compact.protocols] |= protocols.high << (slot * 8);
    words[at + Compact.outcomes + slot] =
      (number << CompactForm.ruleShift) | (ADDRESS_BITS[family] - lengths[index]);
  }
  words[at + Compact.outcomes + CompactForm.entries] = noMatchRule << CompactForm.ruleShift;
  for (const [order, word] of host.entries()) {
    words[at + Compact.localHost + order] = first.value[word];
    words[at + Compact.localHostMask + order] = first.mask[word];
  }
  return linkTo(family === 4 ? Tag.compactIpv4 : Tag.compactIpv6, at);
}

function hasCompactFields({ mask, sourcePorts, destinationPorts, protocols, number }: Entry): boolean {
  return (
    mask[Key.marks] === 0 &&
    [sourcePorts, destinationPorts].every(
      (ports) => spanOf(ports) <= MAX_OCTET || spanOf(ports) === 0xffff,
    ) &&
    (spanOf(protocols) === 0 ? protocols.low <= MAX_OCTET : spanOf(protocols) === 0xff) &&
    number <= MAX_RULE
  );
}

function spanOf({ low, high }: PortRange): number {
  return high - low;
}

/** Whether the entry matches every address of the prefix, in the given words of the key. */
function coversPrefix({ value, mask }: Entry, keyWords: readonly number[], prefix: Prefix): boolean {
  return keyWords.every(
    (word, order) =>
      (mask[word] & ~prefix.mask[order]) === 0 && (prefix.words[order] & mask[word]) === value[word],
  );
}
