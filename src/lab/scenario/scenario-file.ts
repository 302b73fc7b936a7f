import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { readDocument } from '../../config/document.js';
import { filePath, list, mapping, text } from '../../config/fields.js';
import type { CallOptions } from '../af/api.js';
import type { Timers } from '../testbed/servers.js';
import { Transactions } from './sip-transactions.js';
import { type Step, step } from './step-schema.js';
import { callOptions, type Flow, flow, timers } from './value-schemas.js';

export type LocatedStep = Step & {
  /** An error that names the step's file and line. */
  error(cause: string): InputError;
};

export interface Scenario {
  readonly title: string;
  /** The scenario's own file, and the files that it includes with `after`. */
  readonly files: readonly string[];
  readonly call: CallOptions;
  readonly timers: Timers;
  readonly flows: ReadonlyMap<string, Flow>;
  readonly steps: readonly LocatedStep[];
}

export const scenarioFile = mapping({
  title: text.describe('What the scenario shows'),
  after: filePath.optional().describe('A scenario that is played first, relative to this file'),
  call: callOptions.optional().describe('How the AF treats the call'),
  timers: timers.optional().describe('For the servers that the lab starts'),
  flows: list(flow).optional().describe('The UDP flows that steps may send'),
  steps: list(step).describe('Played in order, up to the first that fails'),
});

/** Reads a scenario, and throws for any error that can be found without running it. */
export function readScenarioFile(file: string): Scenario {
  const scenario = readChain(file, []);
  const check = newStepCheck(scenario.flows);
  for (const each of scenario.steps) {
    try {
      check(each);
    } catch (error) {
      throw error instanceof InputError ? each.error(error.message) : error;
    }
  }
  return scenario;
}

function readChain(file: string, followers: readonly string[]): Scenario {
  const { content, source } = readDocument(file, scenarioFile);
  const { title, after, flows = [] } = content;
  if (content.steps.every(({ kind }) => kind === 'note' || kind === 'wait'))
    throw source.error(['steps'], 'there is no step that could fail');
  const twice = flows.findIndex(({ name }, index) => flows.findIndex((other) => other.name === name) < index);
  if (twice >= 0) throw source.error(['flows', twice], 'an earlier flow has that name');

  let earlier: Scenario | undefined;
  if (after !== undefined) {
    const path = isAbsolute(after) ? after : join(dirname(file), after);
    if (!existsSync(path)) throw source.error(['after'], `there is no file ${quote(path)}`);
    if (followers.includes(realpathSync(path)))
      throw source.error(['after'], 'the files follow each other in a circle');
    earlier = readChain(path, [...followers, realpathSync(path)]);
  }
  const subscribe = [earlier?.call, content.call].flatMap((call) => call?.subscribe ?? []);
  const steps = content.steps.map((each, index) => ({
    ...each,
    error: (cause: string) => source.error(['steps', index], cause),
  }));
  return {
    title,
    files: [file, ...(earlier?.files ?? [])],
    call: { ...earlier?.call, ...content.call, subscribe },
    timers: { ...earlier?.timers, ...content.timers },
    flows: new Map([...(earlier?.flows ?? []), ...flows.map((each) => [each.name, each] as const)]),
    steps: [...(earlier?.steps ?? []), ...steps],
  };
}

/**
 * Returns a function to call on each step in order. It throws if a step refers to a context, a flow or a SIP
 * request that does not exist at that point.
 */
function newStepCheck(flows: Scenario['flows']): (step: Step) => void {
  const contexts = new Set<string>();
  const transactions = new Transactions();
  const need = (name: string) => {
    if (!contexts.has(name)) throw new InputError(`no earlier step activates a context ${quote(name)}`);
  };
  return (each) => {
    if (each.kind === 'activate' && each.refused === undefined) contexts.add(each.activate);
    if (each.kind === 'modify') need(each.modify);
    if (each.kind === 'deactivate') need(each.deactivate);
    if (each.kind === 'check') need(each.check);
    if (each.kind === 'sip') transactions.take(each);
    if ((each.kind === 'sip' || each.kind === 'aar') && contexts.size === 0)
      throw new InputError('the UE has no address yet: activate a context first');
    if (each.kind !== 'send') return;
    for (const name of each.send) {
      const known = flows.get(name);
      if (known === undefined) throw new InputError(`there is no flow ${quote(name)} under "flows"`);
      need(each.context ?? known.context);
    }
  };
}
