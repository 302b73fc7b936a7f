import { checkInteger, checkKeys, checkWord } from '../../base/validation.js';
import { DIRECTIONS } from '../../net/filter.js';
import { buildQos, readQos, TRAFFIC_CLASSES } from '../../protocols/gtp/qos.js';
import type { Qos } from './api.js';

/** The highest rate that a QoS profile can encode, in bit/s. */
const MAX_RATE = 10e9;

/** The subscribed QoS of every emulated UE. */
export const SUBSCRIPTION = {
  trafficClass: 'interactive',
  handlingPriority: 3,
  maximumRate: { uplink: 256e6, downlink: 256e6 },
  guaranteedRate: { uplink: 0, downlink: 0 },
} as const;

/** What `requested` leaves out comes from the profile in force, or else from the subscription. */
export function requestedQos(
  requested: Qos | Uint8Array | undefined,
  currentProfile?: Uint8Array,
): Uint8Array {
  if (requested === undefined) return currentProfile ?? buildQos(SUBSCRIPTION);
  if (requested instanceof Uint8Array) return requested;
  checkKeys(requested, ['trafficClass', 'handlingPriority', 'maximumRate', 'guaranteedRate']);
  const present: Qos = currentProfile === undefined ? {} : readQos(currentProfile);
  const trafficClass = requested.trafficClass ?? present.trafficClass ?? SUBSCRIPTION.trafficClass;
  const priority = requested.handlingPriority ?? present.handlingPriority ?? SUBSCRIPTION.handlingPriority;
  const rates = (kind: 'maximumRate' | 'guaranteedRate') => {
    const given = checkKeys(requested[kind] ?? {}, DIRECTIONS);
    const [downlink, uplink] = DIRECTIONS.map((direction) => {
      const rate = given[direction] ?? present[kind]?.[direction] ?? SUBSCRIPTION[kind][direction];
      return checkInteger(rate, 'a bit rate', 0, MAX_RATE);
    });
    return { downlink, uplink };
  };
  return buildQos({
    trafficClass: checkWord(trafficClass, TRAFFIC_CLASSES),
    handlingPriority: checkInteger(priority, 'a handling priority', 1, 3),
    maximumRate: rates('maximumRate'),
    guaranteedRate: rates('guaranteedRate'),
  });
}
