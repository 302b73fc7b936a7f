import { PacketBatch } from '../../engine/batch.js';
import type { Enforcer } from '../../engine/enforcer.js';
import { BATCH_CAPACITY } from '../../engine/layout.js';
import { type CapturedPacket, MAX_PACKET_LENGTH } from './direction.js';
import type { FoundFrame } from './packet-finder.js';

export interface FrameWithPacket extends FoundFrame {
  packet: CapturedPacket;
}

/** A batch of packets in typed arrays, which can be transferred to a worker thread. */
export interface Job {
  readonly data: Uint8Array<ArrayBuffer>;
  readonly offsets: Int32Array;
  readonly lengths: Int32Array;
  readonly times: Float64Array;
  readonly isUplink: Uint8Array;
}

/** The verdict code and rule number of each packet of a job, as in a `PacketBatch`. */
export interface JobResult {
  readonly verdicts: Uint8Array;
  readonly rules: Int32Array;
}

export interface JobOptions {
  /** Keeps the order across the two directions too, at the price of shorter batches. */
  readonly inOrder: boolean;
  readonly police: boolean;
}

export function makeJob(frames: readonly FrameWithPacket[]): Job {
  const size = frames.reduce((sum, { packet }) => sum + packet.bytes.length, 0);
  const job = {
    // The extra room keeps offset plus wire length inside the buffer for a packet that the snap length cut.
    data: new Uint8Array(size + MAX_PACKET_LENGTH),
    offsets: new Int32Array(frames.length),
    lengths: new Int32Array(frames.length),
    times: new Float64Array(frames.length),
    isUplink: new Uint8Array(frames.length),
  };
  for (let index = 0, start = 0; index < frames.length; index++) {
    const { packet, time } = frames[index];
    job.data.set(packet.bytes, start);
    job.offsets[index] = start + packet.offset;
    job.lengths[index] = packet.length;
    job.times[index] = time;
    job.isUplink[index] = packet.direction === 'uplink' ? 1 : 0;
    start += packet.bytes.length;
  }
  return job;
}

export function runJob(enforcer: Enforcer, job: Job, { inOrder, police }: JobOptions): JobResult {
  const count = job.offsets.length;
  const result = { verdicts: new Uint8Array(count), rules: new Int32Array(count) };
  const batches = [new PacketBatch('downlink', job.data), new PacketBatch('uplink', job.data)];
  const jobIndices = batches.map(() => new Int32Array(BATCH_CAPACITY));

  function flush(side: number): void {
    const batch = batches[side];
    if (batch.count === 0) return;
    enforcer.enter();
    enforcer.match(batch);
    if (police) enforcer.police(batch);
    enforcer.leave();
    for (let index = 0; index < batch.count; index++) {
      result.verdicts[jobIndices[side][index]] = batch.verdicts[index];
      result.rules[jobIndices[side][index]] = batch.rules[index];
    }
    batch.count = 0;
  }

  for (let index = 0; index < count; index++) {
    const side = job.isUplink[index];
    const batch = batches[side];
    if (inOrder) flush(1 - side);
    jobIndices[side][batch.count] = index;
    batch.add(job.offsets[index], job.lengths[index], job.times[index]);
    if (batch.count === BATCH_CAPACITY) flush(side);
  }
  flush(0);
  flush(1);
  return result;
}
