import type { Address } from '../../net/address.js';
import type { Rates } from '../api.js';
import { ActionFlags, Bucket, CacheLine, ForwardingAction } from '../layout.js';
import type { Block } from '../table/heap.js';
import type { Change, Table } from '../table/table.js';

export interface ForwardingPlan {
  readonly peer: { readonly address: Address; readonly teid: number } | undefined;
  readonly dscp: number | undefined;
  readonly rates: Rates;
}

/** A bucket holds this many milliseconds of its rate, and at least two full-size packets. */
const BURST_TIME = 100;
const LEAST_BURST = 3000;

const line = new Int32Array(CacheLine.words);
const floats = new Float32Array(line.buffer);
const doubles = new Float64Array(line.buffer);

/**
 * Gives `previous` if nothing in it changes. Else the action gets a fresh cache line, so that a worker never
 * pairs one peer's address with another's TEID. A token bucket whose rate is unchanged is copied from `previous`,
 * or each update would refill it.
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
  line.set(peer?.address.words ?? [], ForwardingAction.peerAddress);
  line[ForwardingAction.peerTeid] = peer?.teid ?? 0;
  line[ForwardingAction.flags] = ((dscp ?? -1) << ActionFlags.dscpShift) | (peer?.address.family ?? 0);
  const writeBucket = (at: number, burst: number, rate: number | undefined) => {
    line[burst] = rate === undefined ? -1 : burstOf(rate);
    floats[at + Bucket.octetsPerMillisecond] = (rate ?? 0) / 8000;
    doubles[(at + Bucket.lastPassed) / 2] = Number.NEGATIVE_INFINITY;
    if (previous === undefined) return false;
    const old = heap.subarray(previous.position + at, previous.position + at + Bucket.spent + 1);
    const hasSameRate = old[Bucket.octetsPerMillisecond] === line[at + Bucket.octetsPerMillisecond];
    if (hasSameRate) line.set(old, at);
    return hasSameRate;
  };
  const keepsDownlink = writeBucket(
    ForwardingAction.downlinkBucket,
    ForwardingAction.downlinkBurst,
    rates.downlink,
  );
  const keepsUplink = writeBucket(ForwardingAction.uplinkBucket, ForwardingAction.uplinkBurst, rates.uplink);
  if (previous !== undefined && keepsDownlink && keepsUplink) {
    const settings = heap.subarray(previous.position, previous.position + ForwardingAction.downlinkBucket);
    if (settings.every((word, at) => word === line[at])) return previous;
  }
  const block = table.allocate(change, 1);
  heap.set(line, block.position);
  return block;
}

/** In octets, for a rate in bit/s. */
function burstOf(rate: number): number {
  return rate === 0 ? 0 : Math.max((rate / 8000) * BURST_TIME, LEAST_BURST);
}
