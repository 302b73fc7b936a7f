import type { Direction } from '../../net/filter.js';

// The QoS profile (TS 29.060 §7.7.34): a priority octet, then TS 24.008 §10.5.6.5 from its octet 3.
// It stays as octets, so that what we do not judge goes back as it came.

/** Highest first. On the wire each is one above its index. */
export const TRAFFIC_CLASSES = ['conversational', 'streaming', 'interactive', 'background'] as const;

export type TrafficClass = (typeof TRAFFIC_CLASSES)[number];

/** In bit/s. What is left out is "as subscribed". */
export type QosRates = Readonly<Partial<Record<Direction, number>>>;

export interface Qos {
  readonly trafficClass?: TrafficClass;
  /** 1 to 3, highest first. For the interactive class only. */
  readonly handlingPriority?: number;
  readonly maximumRate?: QosRates;
  /** For the conversational and streaming classes only. */
  readonly guaranteedRate?: QosRates;
}

const Offset = { delayClass: 1, peakThroughput: 2, trafficClass: 4, handlingPriority: 9 } as const;

/** Each rate's octet, its extended octet and its second extended octet. */
const RATE_OFFSETS = {
  maximumRate: { uplink: [6, 15, 19], downlink: [7, 13, 17] },
  guaranteedRate: { uplink: [10, 16, 20], downlink: [11, 14, 18] },
} as const;

/**
 * The coding of a rate's three octets. Each range is `[first code, last code, kbit/s of the first, step in
 * kbit/s]`.
 */
// biome-ignore format: a table
const RATE_CODES = [
  [[1, 63, 1, 1], [64, 127, 64, 8], [128, 254, 576, 64]],
  [[1, 74, 8700, 100], [75, 186, 17_000, 1000], [187, 250, 130_000, 2000]],
  [[1, 61, 260_000, 4000], [62, 161, 510_000, 10_000], [162, 246, 1_600_000, 100_000]],
] as const;

const ZERO_RATE = 255;
const PEAK_CLASSES = 9;

/** An interactive R99 profile with ordinary values in the fields that `Qos` does not have. */
const TEMPLATE = [0x02, 0x23, 0x92, 0x1f, 0x73, 0x96, 0, 0, 0x74, 0x2b, 0, 0];
const LONGEST_PROFILE = 21;

export function isRealTime({ trafficClass }: Qos): boolean {
  return trafficClass === 'conversational' || trafficClass === 'streaming';
}

/** What a short profile lacks is derived from its R97 fields (TS 23.107 §9.1.2.2). */
export function readQos(profile: Uint8Array): Qos {
  const delayClass = (profile[Offset.delayClass] >> 3) & 7;
  const derivedClass = delayClass === 0 ? undefined : delayClass <= 3 ? 'interactive' : 'background';
  const trafficClass = hasOctet(profile, Offset.trafficClass)
    ? TRAFFIC_CLASSES[(profile[Offset.trafficClass] >> 5) - 1]
    : derivedClass;
  const priority = hasOctet(profile, Offset.handlingPriority)
    ? profile[Offset.handlingPriority] & 3
    : Math.min(delayClass, 3);
  const rates = ({ uplink, downlink }: Record<Direction, readonly number[]>, otherwise?: number) => ({
    uplink: hasOctet(profile, uplink[0]) ? readRate(profile, uplink) : otherwise,
    downlink: hasOctet(profile, downlink[0]) ? readRate(profile, downlink) : otherwise,
  });
  return {
    trafficClass,
    handlingPriority: (trafficClass === 'interactive' && priority) || undefined,
    maximumRate: rates(RATE_OFFSETS.maximumRate, peakRate(profile[Offset.peakThroughput] >> 4)),
    guaranteedRate: isRealTime({ trafficClass }) ? rates(RATE_OFFSETS.guaranteedRate) : {},
  };
}

/** A copy, of the same length, with the given fields set. A rate between two codes takes the lower. */
function writeQos(original: Uint8Array, qos: Qos): Uint8Array {
  const profile = Uint8Array.from(original);
  const setBits = (offset: number, mask: number, bits: number) => {
    profile[offset] = (profile[offset] & ~mask) | bits;
  };
  const { trafficClass, handlingPriority, maximumRate } = qos;
  if (trafficClass !== undefined)
    setBits(Offset.trafficClass, 0xe0, (TRAFFIC_CLASSES.indexOf(trafficClass) + 1) << 5);
  if (handlingPriority !== undefined) setBits(Offset.handlingPriority, 0x03, handlingPriority);
  const delayClass = trafficClass === 'background' ? 4 : handlingPriority;
  if (delayClass !== undefined) setBits(Offset.delayClass, 0x38, delayClass << 3);
  for (const kind of ['maximumRate', 'guaranteedRate'] as const) {
    for (const direction of ['uplink', 'downlink'] as const) {
      const rate = qos[kind]?.[direction];
      if (rate !== undefined) writeRate(profile, RATE_OFFSETS[kind][direction], rate);
    }
  }
  const peak = Math.min(maximumRate?.uplink ?? Infinity, maximumRate?.downlink ?? Infinity);
  if (peak < Infinity && !hasOctet(profile, RATE_OFFSETS.maximumRate.downlink[0])) {
    setBits(
      Offset.peakThroughput,
      0xf0,
      Math.min(Math.max(Math.floor(Math.log2(peak / 4000)), 1), PEAK_CLASSES) << 4,
    );
  }
  return profile;
}

/** Encodes a QoS as the shortest possible profile of R99 or later. */
export function buildQos(qos: Qos): Uint8Array {
  const profile = writeQos(Buffer.concat([Buffer.from(TEMPLATE)], LONGEST_PROFILE), qos);
  const used = profile.findLastIndex((octet) => octet !== 0) + 1;
  // The extended octets come in pairs.
  return profile.slice(0, used <= TEMPLATE.length ? TEMPLATE.length : used | 1);
}

/** Lowers whatever exceeds the limits, or was left to the subscription. Gives the same object if nothing does. */
export function limitQos(profile: Uint8Array, limits: Qos): Uint8Array {
  const requested = readQos(profile);
  const classOrder = ({ trafficClass, handlingPriority = 0 }: Qos) =>
    trafficClass ? TRAFFIC_CLASSES.indexOf(trafficClass) * 4 + handlingPriority : -1;
  const { trafficClass, handlingPriority } = limits;
  const classed =
    classOrder(requested) < classOrder(limits)
      ? writeQos(profile, { trafficClass, handlingPriority })
      : profile;
  const lowered = (rates: QosRates | undefined, ...caps: (QosRates | undefined)[]) => {
    const lower = (direction: Direction) => {
      const cap = Math.min(...caps.map((each) => each?.[direction] ?? Infinity));
      return cap < (rates?.[direction] ?? Infinity) ? cap : undefined;
    };
    return { uplink: lower('uplink'), downlink: lower('downlink') };
  };
  const isGuaranteed = isRealTime(readQos(classed));
  const limited = writeQos(classed, {
    maximumRate: lowered(requested.maximumRate, limits.maximumRate),
    guaranteedRate: isGuaranteed
      ? lowered(requested.guaranteedRate, limits.guaranteedRate, limits.maximumRate)
      : {},
  });
  return Buffer.compare(limited, profile) === 0 ? profile : limited;
}

function hasOctet(profile: Uint8Array, offset: number): boolean {
  return offset < profile.length;
}

function peakRate(peakClass: number): number | undefined {
  return peakClass >= 1 && peakClass <= PEAK_CLASSES ? 4000 << peakClass : undefined;
}

function readRate(profile: Uint8Array, offsets: readonly number[]): number | undefined {
  const level = offsets.findLastIndex((offset) => profile[offset] > 0);
  if (level < 0) return undefined;
  const code = profile[offsets[level]];
  if (level === 0 && code === ZERO_RATE) return 0;
  const [first, last, kilobits, step] =
    RATE_CODES[level].findLast(([first]) => first <= code) ?? RATE_CODES[level][0];
  return (kilobits + (Math.min(code, last) - first) * step) * 1000;
}

/**
 * When an extended octet is used, the octets below it take their greatest codes. A short profile drops the
 * extended octets.
 */
function writeRate(profile: Uint8Array, offsets: readonly number[], rate: number): void {
  for (const [level, offset] of offsets.entries()) {
    const run = RATE_CODES[level].findLast(([, , kilobits]) => kilobits * 1000 <= rate);
    if (run === undefined) profile[offset] = level === 0 ? ZERO_RATE : 0;
    else profile[offset] = Math.min(run[0] + Math.floor((rate / 1000 - run[2]) / run[3]), run[1]);
  }
}
