// src/policy reads the static policy file, which lists UEs with their PDP contexts, gates and TFTs. schema.ts
// gives the file's format, and this file loads it into an engine.

import { InputError } from '../base/errors.js';
import { readDocument, type Source } from '../config/document.js';
import { formatPath, type Path } from '../config/path.js';
import type { ContextOptions, Engine, Ue } from '../engine/api.js';
import { policyFile } from './schema.js';

export interface UePolicy {
  /** Addresses or prefixes. */
  readonly address: readonly string[];
  readonly contexts: readonly ContextOptions[];
}

export interface Policy {
  readonly ues: readonly UePolicy[];
  /** @internal Lets errors name the file and the line. */
  readonly source?: Source;
}

/** Reads YAML or JSON. Addresses, filters and clashes between contexts are checked by `applyPolicy`. */
export function readPolicyFile(file: string): Policy {
  const { content, source } = readDocument(file, policyFile);
  return { ues: content.ues, source };
}

/** Adds all of the policy's UEs to the engine, or throws and adds none. */
export function applyPolicy(engine: Engine, policy: Policy): void {
  const added: Ue[] = [];
  try {
    for (const { address, contexts } of policy.ues) added.push(engine.addUe(address, contexts));
  } catch (error) {
    for (const ue of added) void ue.remove();
    if (!(error instanceof InputError)) throw error;
    const { path, cause } = splitPlace(error.message);
    throw policyError(policy, ['ues', added.length, ...path], cause);
  }
}

/** @internal */
export function policyError({ source }: Policy, place: Path, cause: string): InputError {
  return source?.error(place, cause) ?? new InputError(`${formatPath(place)}: ${cause}`);
}

/** The engine's messages start with a place in its options, such as `contexts[1]: gates[2]: `. */
function splitPlace(message: string): { path: Path; cause: string } {
  const [place] = /^(?:[\w.[\]]+: )*/.exec(message) ?? [''];
  const steps = place.match(/\w+/g) ?? [];
  return {
    path: steps.map((step) => (/^\d/.test(step) ? Number(step) : step)),
    cause: message.slice(place.length),
  };
}
