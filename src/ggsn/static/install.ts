import type { GateEngine } from '../../engine/engine.js';
import { type Address, parseAddress } from '../../net/address.js';
import { applyPolicy, type Policy, policyError } from '../../policy/policy.js';

/** Installs a policy in an empty engine, and checks that a GGSN at `gn` can reach each context's peer. */
export function installPolicy(engine: GateEngine, policy: Policy, gn: Address): void {
  applyPolicy(engine, policy);
  for (const [ue, { contexts }] of policy.ues.entries()) {
    for (const [index, { peer }] of contexts.entries()) {
      if (peer && parseAddress(peer.address).family === gn.family) continue;
      const cause = peer ? `the peer must be IPv${gn.family}, as the Gn address is` : 'a GGSN needs its peer';
      throw policyError(policy, ['ues', ue, 'contexts', index], cause);
    }
  }
}
