import type { Address } from '../../net/address.js';
import type { Rates } from '../api.js';
import { Bucket, CacheLine, ForwardingAction } from '../layout.js';
import type { Block } from '../table/heap.js';
import type { Change, Table } from '../table/table.js';

export interface ForwardingPlan {
  readonly peer: { readonly address: Address; readonly teid: number } | undefined;
  readonly dscp: number | undefined;
  readonly rates: Rates;
}

const line = new Int32Array(CacheLine.words);
const floats = new Float32Array(line.buffer);
const doubles = new Float64Array(line.buffer);

/**
 * Writes a new cache line for every change, so that a worker never pairs one peer's address with another's
 * TEID. A token bucket whose rate is unchanged is copied from `previous`, or each update would refill it.
 */
export function compileForwardingAction(
  table: Table,
  change: Change,
  { peer, dscp, rates }: ForwardingPlan,
  previous: Block | undefined,
): Block | undefined {
  if ((peer ?? dscp ?? rates.downlink ?? rates.uplink) === undefined) return undefined;
  const { heap } = table.memory;
  line.fill(0);
  if (peer !== undefined) {
    line[ForwardingAction.peerFamily] = peer.address.family;
    line.set(peer.address.words, ForwardingAction.peerAddress);
    line[ForwardingAction.peerTeid] = peer.teid;
  }
  line[ForwardingAction.dscp] = dscp ?? -1;
  const writeBucket = (at: number, rate: number | undefined) => {
    floats[at + Bucket.octetsPerMillisecond] = rate === undefined ? -1 : rate / 8000;
    doubles[(at + Bucket.lastPassed) / 2] = Number.NEGATIVE_INFINITY;
    if (previous === undefined) return;
    const old = heap.subarray(previous.position + at, previous.position + at + Bucket.spent + 1);
    if (old[Bucket.octetsPerMillisecond] === line[at + Bucket.octetsPerMillisecond]) line.set(old, at);
  };
  writeBucket(ForwardingAction.downlinkBucket, rates.downlink);
  writeBucket(ForwardingAction.uplinkBucket, rates.uplink);
  const block = table.allocate(change, 1);
  heap.set(line, block.position);
  return block;
}
