import { setTimeout } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { Family } from '../../net/address.js';
import type { Recording } from '../record/recording.js';
import type { Plan } from '../testbed/plan.js';
import type { Testbed } from '../testbed/testbed.js';
import { AfSteps } from './af-steps.js';
import { BearerSteps } from './bearer-steps.js';
import { MessageExpectations } from './message-expectations.js';
import type { LocatedStep, Scenario } from './scenario-file.js';
import { TrafficSteps } from './traffic-steps.js';

/** The default `within` of `expect` and `check`, in milliseconds. It outlasts the servers' default timers. */
const EXPECT_TIMEOUT = 15_000;
/** The default `within` of `never`, in milliseconds. */
const NEVER_TIMEOUT = 200;

const SIGNALLING_STEPS = ['sip', 'aar', 'activate', 'modify', 'deactivate', 'stop'];

export interface PlayOptions {
  /** The address family of the UE and its media. */
  readonly family: Family;
  readonly apn: string;
  readonly log: Log;
  readonly signal?: AbortSignal;
}

export interface Outcome {
  /** Names the file and line of the step that failed, and the cause. */
  readonly failure?: string;
  /** How many message patterns were skipped because the lab has no tap on Go. */
  readonly uncheckedGoMessages: number;
}

/** Throws for the first step that the planned testbed cannot run, before anything is started. */
export function checkPlayable({ steps }: Scenario, plan: Plan): void {
  for (const step of steps) {
    if (step.kind === 'stop' && !plan.startsPdf) throw step.error('the lab stops only a PDF that it started');
    if (step.kind === 'deactivate' && step.by === 'ggsn' && !plan.startsGgsn)
      throw step.error('the lab commands only a GGSN that it started');
    if (step.kind === 'send' && (plan.gi ?? plan.farEnd) === undefined)
      throw step.error('packets need a way to the Gi port: give --gi-udp or --far-end');
  }
}

/** Plays up to the first failure, with a UE and a call of its own, and then releases both. */
export async function playScenario(
  scenario: Scenario,
  testbed: Testbed,
  recording: Recording,
  { family, apn, log, signal }: PlayOptions,
): Promise<Outcome> {
  const call = testbed.af.addCall(scenario.call);
  const bearers = new BearerSteps(testbed, call, family, apn);
  const signalling = new AfSteps(call, recording);
  const messages = new MessageExpectations(recording, testbed.tapsGo, signal);
  const traffic = new TrafficSteps(testbed, bearers, recording, signal);
  let isPdfStopped = false;

  async function play(step: LocatedStep): Promise<void> {
    signal?.throwIfAborted();
    if (SIGNALLING_STEPS.includes(step.kind)) messages.resetWindow();
    switch (step.kind) {
      case 'note':
        return recording.add({ kind: 'heading', text: step.note });
      case 'sip':
        return signalling.pass(step, bearers.addresses);
      case 'aar':
        return signalling.describe(step, bearers.addresses);
      case 'activate':
        return bearers.activate(step);
      case 'modify':
        return bearers.modify(step);
      case 'deactivate':
        return bearers.deactivate(step);
      case 'check':
        return bearers.check(step, step.within ?? EXPECT_TIMEOUT, signal);
      case 'send':
        return traffic.send(
          step,
          step.send.flatMap((name) => scenario.flows.get(name) ?? []),
        );
      case 'expect':
        return messages.expect(step.expect, step.within ?? EXPECT_TIMEOUT);
      case 'never':
        return messages.forbid(step.never, step.within ?? NEVER_TIMEOUT);
      case 'wait':
        return setTimeout(step.wait, undefined, { signal });
      case 'stop':
        isPdfStopped = true;
        return testbed.pdf?.stop();
    }
  }

  let failure: Error | undefined;
  recording.begin();
  for (const step of scenario.steps) {
    try {
      await play(step);
    } catch (error) {
      failure = step.error(signal?.aborted ? 'interrupted' : messageOf(error));
      break;
    }
  }
  recording.end();

  const logFailure = (error: unknown) => log.error(`while clearing up: ${messageOf(error)}`);
  if (!isPdfStopped) await call.bye().catch(logFailure);
  await bearers.releaseAll().catch(logFailure);
  failure ??= traffic.findLateArrival();
  traffic.close();
  return { failure: failure?.message, uncheckedGoMessages: messages.uncheckedGoMessages };
}
