import type { Prefix } from '../../net/prefix.js';
import type { UePolicy } from '../../policy/policy.js';
import type { RehearsedUe } from './rehearsal.js';

/** A UE of the policy in force, or of the one that is to replace it. */
export interface Entry {
  /** Its `UePolicy` as JSON, by which a reload knows that it is unchanged. */
  readonly text: string;
  /** The objects that the APNs reserve. */
  readonly prefixes: readonly Prefix[];
}

export interface NewEntry extends Entry, RehearsedUe {}

export function policyOf({ text }: Pick<Entry, 'text'>): UePolicy {
  return JSON.parse(text);
}
