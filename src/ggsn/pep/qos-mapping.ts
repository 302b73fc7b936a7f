import type { Direction } from '../../net/filter.js';
import { type Authorisation, QOS_CLASSES, type QosClass } from '../../protocols/go/message-model.js';
import { isRealTime, limitQos, type Qos, readQos } from '../../protocols/gtp/qos.js';

// From Authorised QoS to UMTS QoS (TS 29.208 §7.1.2, §7.1.3).

export const HIGHEST_QOS_BY_CLASS: Readonly<Record<QosClass, Qos>> = {
  A: { trafficClass: 'conversational' },
  B: { trafficClass: 'streaming' },
  C: { trafficClass: 'interactive', handlingPriority: 1 },
  D: { trafficClass: 'interactive', handlingPriority: 2 },
  E: { trafficClass: 'interactive', handlingPriority: 3 },
  F: { trafficClass: 'background' },
};

/** The authorised rates in bit/s. A direction that is not authorised has 0. */
export function authorisedRates({ qos }: Authorisation): Record<Direction, number> {
  return { uplink: qos.uplink?.rate ?? 0, downlink: qos.downlink?.rate ?? 0 };
}

/**
 * Lowers the traffic class to the authorised one, then the guaranteed rate of a real-time class or the
 * maximum rate of any other. Returns the same object if nothing had to be lowered.
 */
export function limitToAuthorisation(profile: Uint8Array, authorisation: Authorisation): Uint8Array {
  const classes = Object.values(authorisation.qos).map((qos) => qos?.qosClass);
  const classed = limitQos(
    profile,
    HIGHEST_QOS_BY_CLASS[QOS_CLASSES.find((each) => classes.includes(each)) ?? 'F'],
  );
  const { uplink, downlink } = authorisedRates(authorisation);
  const rates = { uplink: wholeKilobits(uplink), downlink: wholeKilobits(downlink) };
  return limitQos(classed, isRealTime(readQos(classed)) ? { guaranteedRate: rates } : { maximumRate: rates });
}

/** Whether a profile asks for no more than `held`, in its class and in the rate that an authorisation limits. */
export function isWithin(profile: Uint8Array, held: Uint8Array): boolean {
  const limits = readQos(held);
  const relevant = isRealTime(readQos(profile)) ? { ...limits, maximumRate: undefined } : limits;
  return limitQos(profile, relevant) === profile;
}

/**
 * A real-time profile with 0 kbit/s in both directions means that radio contact is lost (TS 29.207 §4.1). One
 * direction is not enough, since a one-way bearer has that too.
 */
export function isZeroRate(profile: Uint8Array): boolean {
  const qos = readQos(profile);
  return isRealTime(qos) && qos.maximumRate?.uplink === 0 && qos.maximumRate.downlink === 0;
}

/** TS 29.060 §7.7.34 rounds up. */
function wholeKilobits(rate: number): number {
  return Math.ceil(rate / 1000) * 1000;
}
