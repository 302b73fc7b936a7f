import type { EngineName } from '../engine/api.js';
import { GateEngine } from '../engine/engine.js';
import { type Address, parseAddress } from '../net/address.js';
import { InputError } from '../net/errors.js';
import type { Log } from '../net/log.js';
import type { Prefix } from '../net/prefix.js';
import { applyPolicy, type Policy, policyError } from '../policy/policy.js';
import type { GiPort } from '../userplane/interfaces.js';
import { UserPlane } from '../userplane/user-plane.js';
import { gatewayOf } from './pools.js';

export interface GgsnOptions {
  readonly gn: Address;
  readonly gi?: GiPort;
  readonly pools: readonly Prefix[];
  /** Static contexts, which no signalling sets up or takes down. */
  readonly policy?: Policy;
  readonly classifier?: EngineName;
  readonly workers: number;
  readonly log: Log;
  readonly onFailure: (error: Error) => void;
}

export interface Ggsn {
  readonly engine: GateEngine;
  readonly workers: number;
  stop(): Promise<void>;
}

export async function startGgsn(options: GgsnOptions): Promise<Ggsn> {
  const { gn, gi, pools, policy, classifier, workers, log, onFailure } = options;
  if (gn.words.every((word) => word === 0))
    throw new InputError('the Gn address must be one that peers can send to');
  const engine = new GateEngine({ classifier });
  if (policy !== undefined) {
    applyPolicy(engine, policy);
    checkPeers(policy, gn);
  }
  if (gi === undefined) log.warn('there is no Gi port, so no packet is forwarded');
  const userPlane = await UserPlane.start({
    engine,
    gn,
    gi: gi ? [{ port: gi, prefixes: pools, addresses: pools.map(gatewayOf) }] : [],
    workers,
    log,
    onSignalling: () => {},
    onFailure,
  });
  return { engine, workers: userPlane.workers, stop: () => userPlane.stop() };
}

function checkPeers(policy: Policy, gn: Address): void {
  for (const [ue, { contexts }] of policy.ues.entries()) {
    for (const [index, { peer }] of contexts.entries()) {
      if (peer && parseAddress(peer.address).family === gn.family) continue;
      const cause = peer ? `the peer must be IPv${gn.family}, as the Gn address is` : 'a GGSN needs its peer';
      throw policyError(policy, ['ues', ue, 'contexts', index], cause);
    }
  }
}
