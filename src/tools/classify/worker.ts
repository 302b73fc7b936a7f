import { workerData } from 'piscina';
import { Enforcer, type ReaderShare } from '../../engine/enforcer.js';
import { type Job, type JobResult, runJob } from './job.js';

export interface WorkerData {
  readonly shares: readonly ReaderShare[];
  /** A shared counter, from which each worker draws the index of its own entry in `shares`. */
  readonly taken: Int32Array;
}

const { shares, taken }: WorkerData = workerData;
const enforcer = Enforcer.attach(shares[Atomics.add(taken, 0, 1)]);

export default function classifyInWorker(job: Job): JobResult {
  return runJob(enforcer, job, { inOrder: false, police: false });
}
