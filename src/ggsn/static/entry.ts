import { interning } from '../../base/interning.js';
import { parseAddress } from '../../net/address.js';
import type { Prefix } from '../../net/prefix.js';
import type { UePolicy } from '../../policy/policy.js';
import type { TunnelEnd } from '../tunnels.js';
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

// Most contexts have the same few peers.
const peerAddress = interning(parseAddress);

/** The tunnels to which its downlink goes. */
export function peersOf({ contexts }: UePolicy): TunnelEnd[] {
  return contexts.flatMap(({ peer }) =>
    peer ? { address: peerAddress(peer.address), teid: peer.teid } : [],
  );
}
