import { asBuffer } from '../../base/bytes.js';
import { createInterner } from '../../base/collections.js';
import type { Binding } from '../../media/binding.js';
import { type Address, formatAddress, isUnspecified, parseAddress, sameAddress } from '../../net/address.js';
import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import { CommonFlag, DirectTunnelFlag, type Elements, need } from '../../protocols/gtp/elements.js';
import type { Request } from '../../protocols/gtp/endpoint.js';
import { MessageType } from '../../protocols/gtp/message-types.js';
import { decodeTft, type Tft } from '../../protocols/gtp/tft.js';
import type { Apn } from '../apn.js';
import type { Bearer } from '../bearer.js';
import type { PdnConnection, PdnConnections, PdpContext } from '../pdn-connections.js';
import type { Pep } from '../pep/pep.js';
import type { Sequencer } from '../sequencer.js';
import type { StaticContexts } from '../static/static-contexts.js';
import type { TunnelEnd } from '../tunnels.js';
import type { TftScope } from './tft-operations.js';

// The SGSN-initiated procedures of TS 29.060 §7.3. This file reads a request and finds its context; read it
// first, then create.ts, update.ts and delete.ts. They call admission.ts for policy and QoS, and
// addresses.ts, tft-operations.ts and pco.ts for one information element each.

/** What a procedure acts on. */
export interface ProcedureEnvironment {
  readonly gn: Address;
  readonly apns: readonly Apn[];
  readonly connections: PdnConnections;
  readonly sequencer: Sequencer;
  readonly statics: StaticContexts;
  readonly pep: Pep;
  /** Set when the GGSN begins to stop. New contexts are then refused. */
  isClosing: boolean;
}

/** What Create and Update Requests both say about a context. */
export interface ContextRequest extends Pick<Bearer, 'controlAddress' | 'isDirectTunnel' | 'qos'> {
  readonly nsapi: number;
  readonly peer: TunnelEnd;
  readonly tft: Tft | undefined;
  readonly bindings: readonly Binding[];
}

// Interned, because every context keeps them and most have the same few values. A profile is copied, since a
// view would keep its whole datagram in memory.
const gsnAddress = createInterner(parseAddress);
const qosProfile = createInterner((hex) => Uint8Array.from(Buffer.from(hex, 'hex')));

export function readContextRequest({ gn }: ProcedureEnvironment, request: Request): ContextRequest {
  const { teidControl, directTunnelFlags = 0 } = request.elements;
  const teid = need(request, 'teidData');
  const nsapi = need(request, 'nsapi');
  const controlAddress = gsnAddress(formatAddress(need(request, 'gsnAddress')));
  const address = gsnAddress(formatAddress(need(request, 'userAddress')));
  const qos = qosProfile(asBuffer(need(request, 'qos')).toString('hex'));
  if ([controlAddress, address].some((each) => each.family !== gn.family || isUnspecified(each))) {
    throw new Rejection(Cause.mandatoryIeIncorrect, `its GSN addresses are not IPv${gn.family} hosts`);
  }
  if (teidControl === 0) throw new Rejection(Cause.mandatoryIeIncorrect, 'its TEID Control Plane is 0');
  const isDirectTunnel = (directTunnelFlags & DirectTunnelFlag.directTunnel) !== 0;
  const tft = request.elements.tft && decodeTft(request.elements.tft);
  return {
    nsapi,
    controlAddress,
    peer: { address, teid },
    isDirectTunnel,
    qos,
    tft,
    bindings: tft?.bindings ?? [],
  };
}

export function hasFlag({ elements }: Request, flag: keyof typeof CommonFlag): boolean {
  return ((elements.commonFlags ?? 0) & CommonFlag[flag]) !== 0;
}

/**
 * Finds the connection that the header's TEID names. Requests from an SGSN that the UE has left are refused,
 * except an Update with a TEID Control Plane, by which that SGSN takes the UE back (§7.3.3).
 */
export function findConnection(
  { connections }: ProcedureEnvironment,
  request: Request,
  cause: number,
): PdnConnection {
  const { type, teid, source, elements } = request;
  const connection = connections.withTeid(teid);
  if (connection === undefined) throw new Rejection(cause, `TEID ${teid} names no connection`);
  const isReturn = type === MessageType.updateRequest && elements.teidControl !== undefined;
  if (
    !isReturn &&
    connection.previousSgsns?.some((former) => sameAddress(former, elements.gsnAddress ?? source))
  )
    throw new Rejection(cause, 'the UE has left that SGSN');
  return connection;
}

export function findContext({ teid, contexts }: PdnConnection, nsapi: number, cause: number): PdpContext {
  const context = contexts.find((candidate) => candidate.nsapi === nsapi);
  if (context === undefined) throw new Rejection(cause, `TEID ${teid} has no context with NSAPI ${nsapi}`);
  return context;
}

export function tftScopeOf(
  { leases, contexts }: Pick<PdnConnection, 'leases' | 'contexts'>,
  except?: PdpContext,
): TftScope {
  return {
    families: leases.map(({ prefix }) => prefix.family),
    others: contexts.filter((context) => context !== except).map(({ bearer }) => bearer.tft),
  };
}

/** The elements that successful Create and Update Responses have in common. */
export function acceptedElements(
  { gn }: ProcedureEnvironment,
  { enforced, chargingId, bearer }: PdpContext,
): Elements {
  return {
    cause: Cause.accepted,
    teidData: enforced.teid,
    chargingId,
    gsnAddress: gn,
    userAddress: gn,
    qos: bearer.qos,
  };
}
