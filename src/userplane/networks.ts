import type { PacketBatch } from '../engine/batch.js';
import { Remote } from '../engine/layout.js';
import { VerdictCode } from '../engine/verdicts.js';
import type { Prefix } from '../net/prefix.js';
import { PORT_BATCH, type Port, type PortBatch } from './port.js';

/** A Gi port, and the UE addresses that belong behind it. */
export interface Network {
  readonly port: Port;
  readonly prefixes: readonly Prefix[];
  /** Where a UDP port sends to. */
  readonly remote?: Int32Array;
}

/**
 * A temporary verdict that hides a packet from the other networks' ports, which send only `forward` packets.
 */
const HELD = VerdictCode.deferred;

/**
 * The Gi networks. With several, a UE's address determines its network, and no network reaches another's UEs.
 * A single network serves every address.
 */
export class Networks {
  readonly all: readonly Network[];
  readonly #exits = new Int32Array(PORT_BATCH);

  constructor(all: readonly Network[]) {
    this.all = all;
  }

  /** Drops the downlink packets that came in from one network for a UE of another. */
  confine(batch: PortBatch, entrance: Network): void {
    if (this.all.length === 1) return;
    for (let index = 0; index < batch.count; index++) {
      if (batch.verdicts[index] !== VerdictCode.forward || holdsUe(entrance, batch, index)) continue;
      batch.verdicts[index] = VerdictCode.unknownUe;
      batch.rules[index] = VerdictCode.unknownUe;
    }
  }

  send(batch: PortBatch): Promise<unknown> | undefined {
    if (this.all.length === 1) return sendTo(this.all[0], batch);
    const { verdicts, count } = batch;
    const exits = this.#exits.fill(-1);
    for (let index = 0; index < count; index++) {
      if (verdicts[index] !== VerdictCode.forward) continue;
      for (let exit = 0; exit < this.all.length; exit++)
        if (holdsUe(this.all[exit], batch, index)) exits[index] = exit;
      verdicts[index] = exits[index] < 0 ? VerdictCode.sendFailed : HELD;
    }
    const sends = this.all.flatMap((network, exit) => {
      if (!exits.includes(exit)) return [];
      this.#relabel(batch, exit, HELD, VerdictCode.forward);
      const sent = sendTo(network, batch);
      this.#relabel(batch, exit, VerdictCode.forward, HELD);
      return sent ?? [];
    });
    for (let index = 0; index < count; index++)
      if (verdicts[index] === HELD) verdicts[index] = VerdictCode.forward;
    return sends.length > 0 ? Promise.all(sends) : undefined;
  }

  #relabel({ verdicts, count }: PortBatch, exit: number, from: VerdictCode, to: VerdictCode): void {
    for (let index = 0; index < count; index++) {
      if (this.#exits[index] === exit && verdicts[index] === from) verdicts[index] = to;
    }
  }
}

function sendTo({ port, remote }: Network, batch: PortBatch): Promise<unknown> | undefined {
  if (remote !== undefined) {
    for (let index = 0; index < batch.count; index++) batch.remotes.set(remote, index * Remote.words);
  }
  return port.send(batch, 0);
}

/**
 * Whether the UE's address, the source on the uplink and the destination on the downlink, is in `prefixes`.
 */
export function holdsUe(
  { prefixes }: Pick<Network, 'prefixes'>,
  { view, ipOffsets, direction }: PacketBatch,
  index: number,
): boolean {
  const family = view.getUint8(ipOffsets[index]) >> 4;
  const source = family === 4 ? 12 : 8;
  const at = ipOffsets[index] + (direction === 'uplink' ? source : source + (family === 4 ? 4 : 16));
  for (const { family: own, words, mask } of prefixes) {
    let fits = own === family;
    for (let word = 0; fits && word < words.length; word++)
      fits = (view.getInt32(at + word * 4) & mask[word]) === words[word];
    if (fits) return true;
  }
  return false;
}
