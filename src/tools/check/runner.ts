// The `check` command: runs microtests, which each send a packet through a policy and expect a verdict.
//
// microtest-file.ts reads a file with step-schema.ts and expectation.ts. This file runs its steps on each
// engine, and result-formats.ts prints the results.

import type { Engine, EngineName, Packet } from '../../engine/api.js';
import { GateEngine } from '../../engine/engine.js';
import { parseIpPacket } from '../../net/ip-packet.js';
import { applyPolicy } from '../../policy/policy.js';
import { decodeGtp } from '../../protocols/gtp/header.js';
import { formatOutcome, matchesExpectation, type Outcome } from './expectation.js';
import type { Microtests } from './microtest-file.js';
import type { Case, GateChange, Stream } from './step-schema.js';

export interface Failure extends Mismatch {
  /** The engines that gave this same wrong outcome. */
  readonly engines: readonly EngineName[];
  /** The case's `file:line`. */
  readonly place: string;
  readonly expected: string;
}

export interface CaseResult {
  readonly name: string;
  /** Empty if the case passed on every engine. */
  readonly failures: readonly Failure[];
}

export interface FileResult {
  readonly file: string;
  readonly engines: readonly EngineName[];
  readonly cases: readonly CaseResult[];
}

/** Plays a file's steps on a fresh engine of each kind. */
export async function runMicrotests(
  microtests: Microtests,
  engines: readonly EngineName[],
): Promise<FileResult> {
  const { policy, steps, source } = microtests;
  const drivers = engines.map((classifier) => new EngineDriver(new GateEngine({ classifier })));
  for (const { engine } of drivers) applyPolicy(engine, policy);
  const cases: CaseResult[] = [];
  for (const [index, step] of steps.entries()) {
    if (step.kind === 'case') {
      const failures = groupByMismatch(drivers, step).map((mismatch) => ({
        place: `${source.file}:${source.lineOf(['cases', index])}`,
        expected: formatOutcome(step.expected),
        ...mismatch,
      }));
      cases.push({ name: step.name, failures });
      continue;
    }
    for (const driver of drivers) {
      if (step.kind === 'wait') driver.time += step.milliseconds;
      else if (step.kind === 'send') driver.sendStream(step, {});
      else await driver.changeGates(step);
    }
  }
  return { file: source.file, engines, cases };
}

function groupByMismatch(
  drivers: readonly EngineDriver[],
  step: Case,
): (Mismatch & Pick<Failure, 'engines'>)[] {
  const groups = new Map<string, Mismatch & { engines: EngineName[] }>();
  for (const driver of drivers) {
    const mismatch = driver.sendStream(step, step.expected);
    if (mismatch === undefined) continue;
    const group = groups.get(mismatch.got) ?? { ...mismatch, engines: [] };
    group.engines.push(driver.engine.classifier);
    groups.set(mismatch.got, group);
  }
  return [...groups.values()];
}

interface Mismatch {
  readonly got: string;
  readonly explanation: readonly string[];
}

/** Sends a file's packets and gate changes to one engine, on a simulated clock. */
class EngineDriver {
  readonly engine: Engine;
  /** The simulated time, in milliseconds. */
  time = 0;

  constructor(engine: Engine) {
    this.engine = engine;
  }

  async changeGates({ kind, context, gate }: GateChange): Promise<void> {
    const { gates } = this.engine.context(context);
    await Promise.all((gate === undefined ? gates : [gates[gate]]).map((each) => each[kind]()));
  }

  /** Sends the whole stream, and reports the first packet that does not meet the expectation. */
  sendStream({ packet, count, every, police }: Stream, expected: Outcome): Mismatch | undefined {
    let mismatch: Mismatch | undefined;
    for (let sent = 1; sent <= count; sent++, this.time += every) {
      const outcome = this.#classify(packet, police);
      if (mismatch !== undefined || matchesExpectation(outcome, expected)) continue;
      mismatch = {
        got: formatOutcome(outcome) + (count > 1 ? ` (packet ${sent} of ${count})` : ''),
        explanation: this.#explain(packet, outcome),
      };
    }
    return mismatch;
  }

  #classify({ direction, bytes }: Packet, police: boolean): Outcome {
    // DSCP marking rewrites the packet, so copy it: other engines and repetitions need the original.
    const copy = Buffer.from(bytes);
    const { rule, ...verdict } = this.engine.judge({ direction, bytes: copy }, { time: this.time, police });
    const isMarked = police && direction === 'uplink' && verdict.verdict === 'forward';
    return { ...verdict, rule: rule ?? 'none', dscp: isMarked ? innerDscp(copy) : undefined };
  }

  #explain(packet: Packet, { reason }: Outcome): readonly string[] {
    const { steps } = this.engine.explain(packet, { time: this.time });
    return reason === 'over-rate'
      ? [...steps, "The policer then finds it beyond the context's rate."]
      : steps;
  }
}

function innerDscp(gPdu: Uint8Array): number | undefined {
  const message = decodeGtp(gPdu);
  const packet = 'malformed' in message ? message : parseIpPacket(message.payload);
  return 'malformed' in packet ? undefined : packet.tos >> 2;
}
