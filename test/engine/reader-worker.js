import { parentPort, workerData } from 'node:worker_threads';
import { PacketBatch } from '../../dist/engine/batch.js';
import { Enforcer } from '../../dist/engine/enforcer.js';
import { BATCH_CAPACITY } from '../../dist/engine/layout.js';
import { outcomeOf, VerdictCode } from '../../dist/engine/verdicts.js';
import { parsePacket } from '../../dist/index.js';
import { ForwarderRig } from '../userplane/forwarder-rig.js';

const PATIENCE = 120_000;

const enforcer = Enforcer.attach(workerData);
let held;
let rig;

function batchOf(line, count, time = 0) {
  const { direction, bytes } = parsePacket(line);
  const batch = new PacketBatch(direction, bytes);
  while (batch.count < count) batch.add(0, bytes.length, time);
  return batch;
}

function begin(batch) {
  enforcer.enter();
  enforcer.match(batch);
  enforcer.police(batch);
}

function end(batch) {
  enforcer.count(batch);
  enforcer.leave();
}

const JOBS = {
  offer({ line, count, time }) {
    for (let left = count; left > 0; left -= BATCH_CAPACITY) {
      const batch = batchOf(line, Math.min(left, BATCH_CAPACITY), time);
      begin(batch);
      end(batch);
    }
  },

  /** The same through a worker's whole turn, which polices in the addon if there is one. */
  forward({ line, count, time, workers }) {
    const { direction, bytes } = parsePacket(line);
    rig ??= new ForwarderRig(enforcer, { hasFrames: false, gi: [{ hasFrames: false }], workers });
    for (let left = count; left > 0; left -= BATCH_CAPACITY)
      rig.serve(direction, Array(Math.min(left, BATCH_CAPACITY)).fill(bytes), { time });
  },

  /** Judges one packet, and stays inside the batch until `release`. */
  hold(line) {
    held = batchOf(line, 1);
    begin(held);
    return outcomeOf(held.verdicts[0]).verdict;
  },

  release() {
    end(held);
  },

  /**
   * Judges each line over and over until `stop` is set, and returns the outcomes that each met.
   * A packet that is still to be sent while `shut` is set has leaked.
   */
  watch({ lines, stop, shut, rounds }) {
    const batches = lines.map((line) => batchOf(line, 64));
    const codes = lines.map(() => new Set());
    let leaks = 0;
    for (const deadline = Date.now() + PATIENCE; !Atomics.load(stop, 0) && Date.now() < deadline; ) {
      for (const [index, batch] of batches.entries()) {
        begin(batch);
        const verdicts = batch.verdicts.subarray(0, batch.count);
        for (const code of verdicts) codes[index].add(code);
        if (verdicts.includes(VerdictCode.forward) && Atomics.load(shut, 0)) leaks++;
        end(batch);
      }
      Atomics.add(rounds, 0, 1);
    }
    return {
      leaks,
      outcomes: codes.map((set) => [...set].map((code) => outcomeOf(code).reason ?? 'forward')),
    };
  },
};

parentPort.on('message', ({ job, argument }) => parentPort.postMessage(JOBS[job](argument)));
