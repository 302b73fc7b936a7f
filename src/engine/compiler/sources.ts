import type { Prefix } from '../../net/prefix.js';
import { CacheLine, Source, SourceFlag, SourceList } from '../layout.js';
import type { Block } from '../table/heap.js';
import type { Change, Table } from '../table/table.js';

/** A UE's addresses as the uplink checks them: the words of a `Tunnel` from `ipv4Source` to `sources`. */
export interface CompiledSources {
  readonly words: readonly number[];
  readonly block: Block | undefined;
}

/** One IPv4 address and one /64, all that most UEs have, go into the tunnel itself. Others go into a list. */
export function compileSources(table: Table, change: Change, prefixes: readonly Prefix[]): CompiledSources {
  const ipv4 = prefixes.find(({ family, length }) => family === 4 && length === 32);
  const ipv6 = prefixes.find(({ family, length }) => family === 6 && length === 64);
  const others = prefixes.filter((prefix) => prefix !== ipv4 && prefix !== ipv6);
  const block = others.length > 0 ? writeList(table, change, others) : undefined;
  const flags = (ipv4 ? SourceFlag.hasIpv4 : 0) | (ipv6 ? SourceFlag.hasIpv6 : 0);
  const list = (block?.position ?? 0) * 4;
  return { words: [ipv4?.words[0] ?? 0, ipv6?.words[0] ?? 0, ipv6?.words[1] ?? 0, list | flags], block };
}

function writeList(table: Table, change: Change, prefixes: readonly Prefix[]): Block {
  const { heap } = table.memory;
  const size = SourceList.items + prefixes.length * Source.words;
  const block = table.allocate(change, Math.ceil(size / CacheLine.words));
  heap[block.position + SourceList.count] = prefixes.length;
  for (const [index, { family, words, mask }] of prefixes.entries()) {
    const item = block.position + SourceList.items + index * Source.words;
    heap[item + Source.family] = family;
    heap.set(words, item + Source.value + 4 - words.length);
    heap.set(mask, item + Source.mask + 4 - mask.length);
  }
  return block;
}
