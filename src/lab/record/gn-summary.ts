import { isAccepted } from '../../protocols/gtp/causes.js';
import { decodeElements } from '../../protocols/gtp/elements.js';
import { decodeGtp } from '../../protocols/gtp/header.js';
import { MESSAGE_NAMES, TUNNEL_REQUESTS } from '../../protocols/gtp/message-types.js';
import { policyCodeIn } from '../../protocols/gtp/pco.js';
import { isRealTime, readQos } from '../../protocols/gtp/qos.js';
import { formatRates, type MessageQualifiers, type Summary, summary } from './summary.js';

const TYPES = TUNNEL_REQUESTS.flatMap((request) => [request, request + 1]);
const NAMES = new Map(TYPES.map((type) => [type, MESSAGE_NAMES[type]]));

export const GN_MESSAGES: MessageQualifiers = Object.fromEntries(
  [...NAMES.values()].map((name) => [name, name.endsWith('Response') ? ['accepted', 'refused'] : []]),
);

export function summariseGn(bytes: Buffer): Summary | undefined {
  const header = decodeGtp(bytes);
  if ('malformed' in header) throw new Error(header.malformed);
  const name = NAMES.get(header.type);
  if (name === undefined) return undefined;
  const { cause, qos, pco } = decodeElements(header.payload).elements;
  if (name.endsWith('Request')) return summary(name, [], qos && formatQos(qos));
  if (isAccepted(cause)) return summary(name, ['accepted'], qos ? formatQos(qos) : 'accepted');
  const code = policyCodeIn(pco);
  return summary(name, ['refused'], `cause ${cause}`, code !== undefined && `policy code ${code}`);
}

/**
 * Formats the traffic class with the rate that an authorisation limits: the guaranteed rate for a real-time
 * class, otherwise the maximum. A lost bearer shows its maximum rate of 0 kbit/s.
 */
function formatQos(profile: Uint8Array): string {
  const qos = readQos(profile);
  const { maximumRate = {}, guaranteedRate = {} } = qos;
  const isLost = !maximumRate.uplink && !maximumRate.downlink;
  return `${qos.trafficClass} ${formatRates(isRealTime(qos) && !isLost ? guaranteedRate : maximumRate)}`;
}
