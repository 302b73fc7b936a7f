import type { ContextSettings, TftFilterOptions } from '../engine/api.js';
import { type Address, formatAddress } from '../net/address.js';
import { formatFilter } from '../net/filter.js';
import type { Authorisation } from '../protocols/go/message-model.js';
import { readQos } from '../protocols/gtp/qos.js';
import type { PacketFilter } from '../protocols/gtp/tft.js';
import { gateOptionsOf } from './pep/gates.js';
import { authorisedRates, limitToAuthorisation } from './pep/qos-mapping.js';
import type { ApnSettings, DscpClass } from './settings.js';
import type { TunnelEnd } from './tunnels.js';

/** The negotiated parameters of one PDP context. A modification replaces the whole object. */
export interface Bearer {
  /** The downlink tunnel. Absent from the loss of that tunnel until the SGSN names another. */
  readonly peer: TunnelEnd | undefined;
  /**
   * The control address of the SGSN that last created or updated this context. After a change of SGSN it
   * differs from the connection's until the context's own Update arrives.
   */
  readonly controlAddress: Address;
  readonly isDirectTunnel: boolean;
  readonly isSecondary: boolean;
  readonly qos: Uint8Array;
  readonly tft: readonly PacketFilter[] | undefined;
  /** The PDF's authorisation. Present if the context is under service-based local policy. */
  readonly authorisation: Authorisation | undefined;
}

/** EF, AF41, AF31, AF21, AF11 and best effort. */
const DEFAULT_DSCP: Readonly<Record<DscpClass, number>> = {
  conversational: 46,
  streaming: 34,
  interactive1: 26,
  interactive2: 18,
  interactive3: 10,
  background: 0,
};

/** Translates a bearer into the settings of its context in the engine. */
export function engineSettingsOf(
  { peer, qos, tft, authorisation }: Bearer,
  apn: ApnSettings,
): ContextSettings {
  // A pushed decision may have lowered the class, and the SGSN not yet have followed.
  const allowed = authorisation ? limitToAuthorisation(qos, authorisation) : qos;
  const { trafficClass = 'background', handlingPriority = 3, maximumRate } = readQos(allowed);
  const name =
    trafficClass === 'interactive' ? (`interactive${handlingPriority}` as DscpClass) : trafficClass;
  return {
    peer: peer ? { address: formatAddress(peer.address), teid: peer.teid } : null,
    tft: tft?.filter(isDownlink).map(downlinkFilterOf) ?? null,
    gates: authorisation && gateOptionsOf(authorisation),
    authorisedRate: authorisation && authorisedRates(authorisation),
    rate: apn.police === false ? null : maximumRate,
    dscp: apn.dscp?.[name] ?? DEFAULT_DSCP[name],
  };
}

/**
 * Uplink filters are the UE's to apply. A filter from before Release 7 has no direction and is for the
 * downlink.
 */
function isDownlink({ direction }: PacketFilter): boolean {
  return direction !== 'uplink';
}

function downlinkFilterOf(filter: PacketFilter): TftFilterOptions {
  const { precedence, remoteAddress, remotePorts, localAddress, localPorts } = filter;
  const source = { address: remoteAddress ?? ('any' as const), ports: remotePorts && [remotePorts] };
  const destination = { address: localAddress ?? ('any' as const), ports: localPorts && [localPorts] };
  return { precedence, filter: formatFilter({ ...filter, direction: 'downlink', source, destination }) };
}
