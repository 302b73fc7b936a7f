import { omitUndefined } from '../../base/collections.js';
import { type Prefix, prefixOf } from '../../net/prefix.js';
import { type Avps, avp, avpError, type Encoded, missingAvpError, readValue } from '../diameter/avp.js';
import { Base } from '../diameter/base.js';
import { ResultCode } from '../diameter/results.js';
import {
  type BearerEvent,
  type Charging,
  type Grant,
  SPECIFIC_ACTIONS,
  type SpecificAction,
} from './bearer-events.js';
import { Gq, Rx } from './dictionary.js';
import { isSignalling } from './rx-media.js';
import { readFlows, writeFlows } from './service-avps.js';

// What the commands of Gq carry besides service information (TS 29.209 §6.3).

/** Rx has no request for service information, and no event for a new bearer. */
const RX_ACTIONS: readonly SpecificAction[] = SPECIFIC_ACTIONS.slice(1, 5);

export function writeActions(actions: readonly SpecificAction[]): Encoded[] {
  return actions.map((action) => avp(Gq.specificAction, SPECIFIC_ACTIONS.indexOf(action)));
}

/** Reads the Specific-Action AVPs. On Rx, actions that this PDF never reports are ignored. */
export function readActions(avps: Avps, isRx = false): SpecificAction[] {
  return avps.find(Gq.specificAction).flatMap((found) => {
    const value = readValue(Gq.specificAction, found);
    const action = SPECIFIC_ACTIONS.at(value);
    if (isRx) return action && RX_ACTIONS.includes(action) ? action : [];
    if (action) return action;
    throw avpError(found, ResultCode.invalidAvpValue, `Specific-Action: ${value} is not one of its values`);
  });
}

/** A UE owns the whole /64 of its IPv6 address. */
export function readUeAddresses(avps: Avps): Prefix[] {
  const ipv4 = avps.optional(Rx.framedIpAddress);
  const ipv6 = avps.optional(Rx.framedIpv6Prefix);
  return [...(ipv4 ? [prefixOf(ipv4)] : []), ...(ipv6 ? [prefixOf(ipv6, Math.min(ipv6.length, 64))] : [])];
}

/**
 * How long an AF on Rx expects its session to live, in milliseconds. A Session-Timeout of zero is no limit (RFC
 * 6733 §8.13), and nor has a registration's session one unless it says so, since it never gets a bearer.
 */
export function readLifetime(avps: Avps): number | undefined {
  const timeout = avps.optional(Base.sessionTimeout);
  const lifetime = avps.optional(Base.authorizationLifetime);
  if (timeout === undefined && lifetime === undefined)
    return avps.all(Gq.mediaComponentDescription).some(isSignalling) ? Number.POSITIVE_INFINITY : undefined;
  if (timeout === 0) return Number.POSITIVE_INFINITY;
  return 1000 * Math.max(timeout ?? 0, (lifetime ?? 0) + (avps.optional(Base.authGracePeriod) ?? 0));
}

export function writeGrant({ token, charging }: Grant): Encoded[] {
  return [avp(Gq.authorizationToken, token), ...writeCharging(charging)];
}

export function readGrant(avps: Avps): Grant {
  return omitUndefined({ token: avps.optional(Gq.authorizationToken), charging: readCharging(avps) });
}

export function writeBearerEvent({ actions, charging, flows = [], cause }: BearerEvent): Encoded[] {
  return [
    ...writeActions(actions),
    ...writeCharging(charging),
    ...flows.map(writeFlows),
    avp(Gq.abortCause, cause),
  ];
}

export function readBearerEvent(avps: Avps): BearerEvent {
  const actions = readActions(avps);
  if (actions.length === 0) throw missingAvpError(Gq.specificAction);
  return omitUndefined({
    actions,
    flows: readFlows(avps),
    charging: readCharging(avps),
    cause: avps.optional(Gq.abortCause),
  });
}

function writeCharging(charging: Charging | undefined): Encoded[] {
  if (charging === undefined) return [];
  const identifiers = charging.identifiers.map(({ gcid, flows = [] }) =>
    avp(Gq.chargingIdentifier, [avp(Gq.chargingIdentifierValue, gcid), ...flows.map(writeFlows)]),
  );
  return [...identifiers, avp(Gq.chargingAddress, charging.address)];
}

function readCharging(avps: Avps): Charging | undefined {
  const identifiers = avps
    .all(Gq.chargingIdentifier)
    .map((group) =>
      omitUndefined({ gcid: group.required(Gq.chargingIdentifierValue), flows: readFlows(group) }),
    );
  const address = avps.optional(Gq.chargingAddress);
  return identifiers.length > 0 || address ? omitUndefined({ identifiers, address }) : undefined;
}
