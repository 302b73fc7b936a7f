import { randomInt } from 'node:crypto';
import { type Avps, avp, type Encoded } from './avp.js';
import { Base } from './base.js';

/** Who a node is. */
export interface Identity {
  readonly host: string;
  readonly realm: string;
  /** Rises whenever the node has lost its sessions (RFC 6733 §8.16). Zero says nothing. */
  readonly stateId?: number;
}

let lastStateId = 0;
let lastEndToEnd = (Math.floor(Date.now() / 1000) << 20) | randomInt(1 << 20);

/** The time of starting, but never the same twice in one process. */
export function newStateId(): number {
  lastStateId = Math.max(lastStateId + 1, Math.floor(Date.now() / 1000));
  return lastStateId;
}

/** Counts on from the time and a random number, so as to be unique across a restart (§3). */
export function nextEndToEnd(): number {
  lastEndToEnd = (lastEndToEnd + 1) >>> 0;
  return lastEndToEnd;
}

export function writeOrigin({ host, realm }: Identity): Encoded[] {
  return [avp(Base.originHost, host), avp(Base.originRealm, realm)];
}

export function readOrigin(avps: Avps): Identity {
  return {
    host: avps.required(Base.originHost),
    realm: avps.required(Base.originRealm),
    stateId: avps.optional(Base.originStateId),
  };
}
