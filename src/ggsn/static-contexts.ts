import type { GateEngine } from '../engine/engine.js';
import { type Address, parseAddress } from '../net/address.js';
import { applyPolicy, type Policy, policyError } from '../policy/policy.js';
import type { Apn } from './apn.js';

/** Installs a policy file's contexts, and keeps their addresses out of the pools. */
export function installStaticContexts(
  engine: GateEngine,
  policy: Policy,
  gn: Address,
  apns: readonly Apn[],
): void {
  applyPolicy(engine, policy);
  for (const [ue, { contexts }] of policy.ues.entries()) {
    for (const [index, { peer }] of contexts.entries()) {
      if (peer && parseAddress(peer.address).family === gn.family) continue;
      const cause = peer ? `the peer must be IPv${gn.family}, as the Gn address is` : 'a GGSN needs its peer';
      throw policyError(policy, ['ues', ue, 'contexts', index], cause);
    }
  }
  for (const { prefixes } of engine.ues())
    for (const prefix of prefixes) for (const apn of apns) apn.reserve(prefix);
}
