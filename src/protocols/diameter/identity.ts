import { randomInt } from 'node:crypto';
import { type Avps, avp, type Encoded } from './avp.js';
import { Base } from './base.js';

/** A node's Origin-Host, Origin-Realm and Origin-State-Id. */
export interface Identity {
  readonly host: string;
  readonly realm: string;
  /** Increases whenever the node has lost its sessions (RFC 6733 §8.16). Zero means unknown. */
  readonly stateId?: number;
}

let lastStateId = 0;
let lastEndToEnd = (Math.floor(Date.now() / 1000) << 20) | randomInt(1 << 20);

/**
 * A new Origin-State-Id: the Unix time in seconds, raised if needed so that it never repeats within a process.
 */
export function newStateId(): number {
  lastStateId = Math.max(lastStateId + 1, Math.floor(Date.now() / 1000));
  return lastStateId;
}

/**
 * The next End-to-End Identifier. The counter starts as `time:12 | random:20`, to stay unique across a restart
 * (§3).
 */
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
