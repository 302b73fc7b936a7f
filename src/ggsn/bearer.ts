import type { ContextSettings, TftFilterOptions } from '../engine/api.js';
import { type Address, formatAddress } from '../net/address.js';
import { formatFilter } from '../net/filter.js';
import type { Authorisation } from '../protocols/go/message-model.js';
import { readQos } from '../protocols/gtp/qos.js';
import type { PacketFilter } from '../protocols/gtp/tft.js';
import { enforcedGates } from './pep/gates.js';
import { authorisedRates, limitToAuthorisation } from './pep/qos-mapping.js';
import type { ApnSettings, DscpClass } from './settings.js';
import type { TunnelEnd } from './tunnels.js';

/** What signalling has settled about one PDP context. A modification makes a new one. */
export interface Bearer {
  /** Where its downlink goes. Absent from the loss of that tunnel until the SGSN names another. */
  readonly peer: TunnelEnd | undefined;
  /** Of the SGSN that set it up. After a change of SGSN, each context follows with an Update of its own. */
  readonly controlAddress: Address;
  readonly isDirectTunnel: boolean;
  readonly isSecondary: boolean;
  readonly qos: Uint8Array;
  readonly tft: readonly PacketFilter[] | undefined;
  /** Present if it is under policy. */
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

/** The same bearer in the engine's terms. */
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
    gates:
      authorisation &&
      enforcedGates(authorisation).map(({ filter, open }) => ({
        filter: formatFilter(filter),
        status: open ? 'open' : 'closed',
      })),
    authorisedRate: authorisation && authorisedRates(authorisation),
    rate: apn.police === false ? null : maximumRate,
    dscp: apn.dscp?.[name] ?? DEFAULT_DSCP[name],
  };
}

/** The UE applies the uplink filters. Those from before Release 7 are for the downlink. */
function isDownlink({ direction }: PacketFilter): boolean {
  return direction !== 'uplink';
}

function downlinkFilterOf(filter: PacketFilter): TftFilterOptions {
  const { precedence, remoteAddress, remotePorts, localAddress, localPorts } = filter;
  const source = { address: remoteAddress ?? ('any' as const), ports: remotePorts && [remotePorts] };
  const destination = { address: localAddress ?? ('any' as const), ports: localPorts && [localPorts] };
  return { precedence, filter: formatFilter({ ...filter, direction: 'downlink', source, destination }) };
}
