import { isRealTime, limitQos, readQos } from '../../protocols/gtp/qos.js';
import type { ApnSettings } from '../settings.js';
import { policyRejection } from './rejections.js';

/** The QoS of a secondary context that has no binding information, where Go is on (TS 29.207 §4.3.1.5). */
export function limitToLocalPolicy(profile: Uint8Array, { localQos }: ApnSettings): Uint8Array {
  if (!isRealTime(readQos(profile))) return profile;
  if (localQos === undefined)
    throw policyRejection('missingBindingInformation', 'a real-time context needs binding information');
  const { trafficClass, maxRate } = localQos;
  return limitQos(profile, {
    trafficClass,
    handlingPriority: trafficClass === 'interactive' ? 1 : undefined,
    maximumRate: maxRate,
  });
}
