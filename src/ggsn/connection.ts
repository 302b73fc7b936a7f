import type { ContextModel, UeModel } from '../engine/model/model.js';
import type { Address } from '../net/address.js';
import type { Apn, Lease } from './apn.js';
import type { Bearer } from './bearer.js';
import type { TunnelEnd } from './tunnels.js';

/** The PDP contexts that share an address and an APN, and so one control tunnel (TS 29.060 §7.3.1). */
export interface Connection {
  readonly imsi: string;
  readonly apn: Apn;
  readonly leases: readonly Lease[];
  /** Our TEID Control Plane. */
  readonly teid: number;
  readonly ue: UeModel;
  sgsn: ControlPeer;
  /** The control addresses of the last few SGSNs that the UE has left, whose messages may still arrive. */
  formerSgsns?: readonly Address[];
  /** In the order of their activation. Empty once the connection has ended. */
  contexts: readonly PdpContext[];
}

export type ControlPeer = TunnelEnd;

export interface PdpContext {
  readonly connection: Connection;
  readonly nsapi: number;
  readonly chargingId: number;
  /** Its twin in the engine, whose TEID is our TEID Data I. */
  readonly enforced: ContextModel;
  bearer: Bearer;
}

export function isActive(context: PdpContext): boolean {
  return context.connection.contexts.includes(context);
}

/** The fields by which the log names a context. */
export function identityOf({ connection, nsapi }: PdpContext): { imsi: string; nsapi: number } {
  return { imsi: connection.imsi, nsapi };
}
