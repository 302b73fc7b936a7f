import type { Address } from '../../net/address.js';
import type { Rates } from '../api.js';
import { ActionFlags, Bucket, Burst, CacheLine, ForwardingAction, SessionAction } from '../layout.js';
import type { Block } from '../table/heap.js';
import type { Change, Table } from '../table/table.js';

export interface ForwardingPlan {
  readonly peer: { readonly address: Address; readonly teid: number } | undefined;
  readonly dscp: number | undefined;
  readonly rates: Rates;
}

/** A bucket holds at least two full-size packets. */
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
  startLine(peer, dscp);
  const writeBucket = (at: number, burst: number, rate: number | undefined) => {
    line[burst] = rate === undefined ? Burst.unlimited : burstOf(rate, table.burstTime);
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

/** An action that tunnels and marks as the context's does, and polices by the buckets of both given blocks. */
export function compileSessionAction(
  table: Table,
  change: Change,
  { peer, dscp }: ForwardingPlan,
  sessionBuckets: Block,
  contextAction: Block | undefined,
): Block {
  startLine(peer, dscp);
  line[ForwardingAction.downlinkBurst] = Burst.ofSession;
  line[ForwardingAction.uplinkBurst] = Burst.ofSession;
  line[SessionAction.sessionBuckets] = sessionBuckets.position;
  line[SessionAction.contextBuckets] = contextAction?.position ?? 0;
  const block = table.allocate(change, 1);
  table.memory.heap.set(line, block.position);
  return block;
}

function startLine(peer: ForwardingPlan['peer'], dscp: number | undefined): void {
  line.fill(0);
  line.set(peer?.address.words ?? [], ForwardingAction.peerAddress);
  line[ForwardingAction.peerTeid] = peer?.teid ?? 0;
  line[ForwardingAction.flags] = ((dscp ?? -1) << ActionFlags.dscpShift) | (peer?.address.family ?? 0);
}

/** In octets, for a rate in bit/s. The upper limit keeps a bucket's arithmetic within 32 bits. */
function burstOf(rate: number, time: number): number {
  return rate === 0 ? 0 : Math.min(Math.max((rate / 8000) * time, LEAST_BURST), Bucket.restedOctets);
}
