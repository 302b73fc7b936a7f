import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Trace } from '../../../dist/tools/bench/trace.js';
import { Harness } from '../harness.js';
import { buildHarness } from './dpdk.js';
import type { RuleSet } from './peer-rules.js';
import type { Contender, Side } from './side.js';

const BURSTS = [32, 64, 128, 256, 1024];

/** Noise may spoil one trial, so the best few are tried again, several times over. */
const FINALISTS = 5;
const FINAL_TRIALS = 3;
/** A trial takes this share of a turn. */
const TRIAL_SHARE = 0.1;

const MEBIBYTE = 2 ** 20;

/** A program of bench/peers/, whose name is its kind. */
export interface Peer<Kind extends string = 'rte_acl' | 'rte_hash'> {
  readonly kind: Kind;
  readonly algorithms: readonly string[];
  /** Ample for its tables, but no more, since DPDK writes to all of its heap at the start. */
  heapBytes(rules: number): number;
  /** The ways to give it the rules. Each is built, in a process of its own. */
  readonly layouts: Readonly<Record<string, (set: RuleSet) => number[]>>;
}

export interface PeerTimes {
  /** The length of a turn. */
  readonly seconds: number;
  /** How long to wait for each build. */
  readonly buildSeconds: number;
}

interface Build {
  readonly layout: string;
  readonly harness: Harness;
  readonly compileMs: number;
}

/** One way to run a peer, and the best rate that it has shown. */
interface Setting extends Build {
  readonly algorithm: string;
  readonly burst: number;
  best: number;
}

/** The peers of one workload. */
export class Peers {
  /** One for each build that was given up. */
  readonly remarks: string[] = [];
  readonly #set: RuleSet;
  readonly #trace: Trace;
  readonly #times: PeerTimes;
  /** Each rule's gate, by the number that a peer answers with. */
  readonly #gates: readonly number[];
  readonly #harnesses: Harness[] = [];

  constructor(set: RuleSet, trace: Trace, times: PeerTimes) {
    this.#set = set;
    this.#trace = trace;
    this.#times = times;
    this.#gates = [0, ...set.ues.flatMap(({ rules }) => rules.map(({ gate }) => gate))];
  }

  /** A classifier at its best, unless it could not be built. */
  async start(peer: Peer): Promise<Side | undefined> {
    const tuned = await this.tune(peer);
    if (tuned === undefined) return undefined;
    const answers = async () => (await tuned.answers()).map((rule) => this.#gates[Number(rule)]);
    return { ...tuned, kind: peer.kind, answers };
  }

  /** Any peer at its best, with its answers as it prints them, unless it could not be built. */
  async tune(peer: Peer<string>): Promise<(Contender<string> & Pick<Side, 'compileMs'>) | undefined> {
    const builds: Build[] = [];
    for (const layout of Object.keys(peer.layouts)) {
      const build = await this.#build(peer, layout);
      if (typeof build === 'string') this.remarks.push(`${peer.kind} (${layout}) ${build}`);
      else builds.push(build);
    }
    if (builds.length === 0) return undefined;
    const settings = builds.flatMap((build) =>
      peer.algorithms.flatMap((algorithm) =>
        BURSTS.map((burst) => ({ ...build, algorithm, burst, best: 0 })),
      ),
    );
    const setting = await fastest(settings, this.#times.seconds * TRIAL_SHARE);
    const { layout, harness, compileMs, algorithm, burst } = setting;
    return {
      name: `${peer.kind} (${algorithm}, burst ${burst}, ${layout})`,
      compileMs,
      pid: harness.pid,
      answers: async () => (await harness.ask('answer', algorithm, burst)).trim().split(' '),
      measure: (seconds) => measure(setting, seconds),
    };
  }

  close(): void {
    for (const harness of this.#harnesses) harness.close();
  }

  /** Gives the reason if it fails. */
  async #build(peer: Peer<string>, layout: string): Promise<Build | string> {
    const program = buildHarness(peer.kind);
    const { data, offsets, lengths } = this.#trace;
    const wanted = data.length + peer.heapBytes(this.#gates.length);
    const heap = Math.ceil(Math.min(wanted, totalmem() / 4) / MEBIBYTE);
    const directory = mkdtempSync(join(tmpdir(), 'sblp-gate-bench-'));
    try {
      const inputs = {
        rules: Uint32Array.from(peer.layouts[layout](this.#set)),
        offsets,
        lengths,
        packets: data,
      };
      for (const [name, content] of Object.entries(inputs)) writeFileSync(join(directory, name), content);
      const harness = new Harness(program, [
        ...Object.keys(inputs).map((name) => join(directory, name)),
        `${heap}`,
      ]);
      this.#harnesses.push(harness);

      const { buildSeconds } = this.#times;
      const answer = await Promise.race([
        harness.read(),
        setTimeout(buildSeconds * 1e3, 'late', { ref: false }),
      ]);
      if (answer !== 'late' && answer !== 'out of memory')
        return { layout, harness, compileMs: Number(answer) };
      harness.close();
      return answer === 'late'
        ? `was not built within ${buildSeconds} s`
        : `ran out of memory, with ${heap} MiB for its tables and half of the machine's in all`;
    } finally {
      rmSync(directory, { recursive: true });
    }
  }
}

async function fastest(settings: readonly Setting[], seconds: number): Promise<Setting> {
  let ranked = await rank(settings, seconds);
  for (let trial = 0; trial < FINAL_TRIALS; trial++) ranked = await rank(ranked.slice(0, FINALISTS), seconds);
  return ranked[0];
}

async function rank(settings: readonly Setting[], seconds: number): Promise<Setting[]> {
  for (const setting of settings) setting.best = Math.max(setting.best, await measure(setting, seconds));
  return settings.toSorted((one, other) => other.best - one.best);
}

async function measure({ harness, algorithm, burst }: Setting, seconds: number): Promise<number> {
  const answer = await harness.ask('time', algorithm, burst, seconds);
  return answer === 'unsupported' ? 0 : Number(answer) / 1e6;
}
