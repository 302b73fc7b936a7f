import { dirname, isAbsolute, join } from 'node:path';
import { quote } from '../../base/text.js';
import { readDocument, type Source } from '../../config/document.js';
import { filePath, list, mapping } from '../../config/fields.js';
import type { ContextOptions } from '../../engine/api.js';
import { type Policy, readPolicyFile, type UePolicy } from '../../policy/policy.js';
import { ues } from '../../policy/schema.js';
import { type Step, step } from './step-schema.js';

export interface Microtests {
  readonly policy: Policy;
  /** In the order of the file's `cases`. */
  readonly steps: readonly Step[];
  readonly source: Source;
}

export const microtestFile = mapping({
  ues: ues.optional().describe('The policy, written here'),
  policy: filePath.optional().describe('A policy file, relative to this one'),
  cases: list(step).describe('Cases, and steps between them, run in order'),
});

export function readMicrotestFile(file: string): Microtests {
  const { content, source } = readDocument(file, microtestFile);
  if (!content.cases.some(({ kind }) => kind === 'case')) throw source.error(['cases'], 'there is no case');
  const microtests = { policy: policyOf(content, source), steps: content.cases, source };
  checkReferences(microtests);
  return microtests;
}

function policyOf({ ues, policy }: { ues?: UePolicy[]; policy?: string }, source: Source): Policy {
  if (policy === undefined) {
    if (ues === undefined) throw source.error([], 'it needs "ues", or "policy" with the name of a file');
    return { ues, source };
  }
  if (ues !== undefined) throw source.error(['policy'], 'give either "ues" or "policy", not both');
  return readPolicyFile(isAbsolute(policy) ? policy : join(dirname(source.file), policy));
}

function checkReferences({ policy, steps, source }: Microtests): void {
  const contexts = new Map<string, ContextOptions>();
  for (const ue of policy.ues) for (const context of ue.contexts) contexts.set(context.name, context);

  function find(name: string, index: number, key: string): ContextOptions {
    const context = contexts.get(name);
    if (context !== undefined) return context;
    throw source.error(['cases', index, key, 'context'], `the policy has no context ${quote(name)}`);
  }

  for (const [index, step] of steps.entries()) {
    if (step.kind === 'case' && step.expected.context !== undefined)
      find(step.expected.context, index, 'expect');
    if (step.kind !== 'open' && step.kind !== 'close') continue;
    const count = find(step.context, index, step.kind).gates?.length ?? 0;
    if ((step.gate ?? 0) < count) continue;
    const has = count === 0 ? 'no gates' : `gates 0 to ${count - 1}`;
    throw source.error(['cases', index, step.kind, 'gate'], `the context ${quote(step.context)} has ${has}`);
  }
}
