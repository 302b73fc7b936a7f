// Derives service information from an SDP offer and answer (TS 29.208 §7.1).
//
// This file is the outline. session-description.ts parses, streams.ts pairs the `m=` lines, and ice.ts picks
// each end's address. flows.ts, bandwidth.ts and reservation-groups.ts then give the parts of the result.
// provisional.ts limits it for a re-INVITE that has no final response yet.

import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import {
  MAX_BANDWIDTH,
  MEDIA_TYPES,
  type MediaComponent,
  rtcpRate,
  type ServiceInformation,
  statusOf,
} from '../../media/service-information.js';
import { DIRECTIONS, type Direction } from '../../net/filter.js';
import { Protocol } from '../../net/protocols.js';
import { ratesOf } from './bandwidth.js';
import { isNowhere, type Warn } from './fields.js';
import { type DirectedStream, flowsOf, isMultiplexed, OPPOSITE } from './flows.js';
import { atCandidate } from './ice.js';
import { reservationGroupsOf } from './reservation-groups.js';
import { isAccepted, placeOf, readStreams, type Side, type Stream } from './streams.js';

export interface OfferAnswer {
  readonly offer: string;
  /** Without an answer, only the flows towards the offerer get filters. */
  readonly answer?: string;
  /** `ue` is the one whose bearers are being authorised. */
  readonly offerer: 'ue' | 'far-end';
  /** Before the final answer, the directions in which media may flow. Empty bars early media. */
  readonly earlyMedia?: readonly Direction[];
  /** Narrows each IPv6 filter to the /64 of its sender. */
  readonly sourcePrefix?: boolean;
  /**
   * The result of this dialogue's previous exchange. With it, media on hold keeps its filters, and flows that
   * have disappeared are removed.
   */
  readonly previous?: ServiceInformation;
}

const MAX_WARNINGS = 32;

/** Media with a fault is removed with a warning. The exchange is refused only if all of its media have one. */
export function serviceInformationOf(exchange: OfferAnswer, onWarning: Warn = () => {}): ServiceInformation {
  const { offerer, previous = {} } = exchange;
  const warn = limited(onWarning);
  const faults: string[] = [];
  const unlessFaulty = <Result>(action: () => Result): Result | undefined => {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(error.message);
      return undefined;
    }
  };

  const streams = readStreams(exchange.offer, exchange.answer, warn);
  const accepted = streams.map((stream) => unlessFaulty(() => accept(stream, offerer === 'ue', warn)));
  const sidesTowards = (direction: Direction) => accepted.flatMap((each) => each?.towards[direction] ?? []);
  const rates = new Map(DIRECTIONS.flatMap((direction) => [...ratesOf(sidesTowards(direction), warn)]));
  const earlier = previous.components ?? [];
  const components = accepted.map((stream, index): MediaComponent => {
    const number = index + 1;
    const before = earlier.find((component) => component.number === number) ?? { number };
    const described = stream && unlessFaulty(() => describe(stream, exchange, rates, before, warn));
    return described ?? { number, status: 'removed' };
  });
  if (faults.length > 0 && faults.length === streams.length) throw new InputError(faults[0]);
  for (const fault of faults) warn(`${fault}; this media gets no gates`);

  const groups = reservationGroupsOf(streams, offerer === 'ue', previous, warn);
  return {
    components: [...components, ...removalsBeyond(components.length, earlier)],
    ...(groups.length > 0 && { groups }),
  };
}

function limited(warn: Warn): Warn {
  let count = 0;
  return (warning) => {
    count++;
    if (count <= MAX_WARNINGS) warn(warning);
    else if (count === MAX_WARNINGS + 1) warn('further warnings are left out');
  };
}

/** Gives the stream with each end at the address that gets its gate, or nothing if an end has declined it. */
function accept(stream: Stream, isUeOfferer: boolean, warn: Warn): DirectedStream | undefined {
  const warnings: string[] = [];
  const defer = (warning: string) => warnings.push(warning);
  const offer = atCandidate(stream.offer, stream.answer, isUeOfferer, defer);
  const answer = stream.answer && atCandidate(stream.answer, stream.offer, !isUeOfferer, defer);
  if (!isAccepted({ offer, answer })) return undefined;
  for (const warning of warnings) warn(warning);
  for (const side of answer ? [offer, answer] : [offer]) {
    const name = [side.host, side.rtcp?.host].find((host) => typeof host === 'string');
    if (name)
      warn(`${placeOf(side)}: ${quote(name)} is not resolved, so its gate takes any address at that port`);
  }
  const isClash = offer.setup === answer?.setup && (offer.setup === 'active' || offer.setup === 'passive');
  if (answer && isClash && offer.protocol === Protocol.tcp)
    warn(`${placeOf(answer)}: both ends have a=setup:${offer.setup}, and the answer's counts`);
  const towards = isUeOfferer ? { downlink: offer, uplink: answer } : { downlink: answer, uplink: offer };
  return { offer, answer, towards };
}

function describe(
  stream: DirectedStream,
  { earlyMedia = DIRECTIONS, sourcePrefix = false }: OfferAnswer,
  rates: ReadonlyMap<Side, number>,
  before: MediaComponent,
  warn: Warn,
): MediaComponent {
  const { offer, answer } = stream;
  const active = activeDirections(stream);
  // RTCP (RFC 3264 §5.1) and ICE's checks (RFC 8445 §11) go on both ways during hold, and no filter can tell
  // them from the media on the same port. Only the bar on early media closes such a port.
  const isShared = isMultiplexed(stream) || (offer.hasIce && answer?.hasIce);
  const used = isShared ? DIRECTIONS : active;
  const [status, portStatus] = [active, used].map((directions) =>
    statusOf(directions.filter((direction) => earlyMedia.includes(direction))),
  );
  const flows = flowsOf(stream, used, before.flows ?? [], sourcePrefix).map((flow) =>
    flow.usage === 'media' && portStatus !== status ? { ...flow, status: portStatus } : flow,
  );
  return {
    number: before.number,
    mediaType: MEDIA_TYPES.find((type) => type === offer.media) ?? 'other',
    status,
    ...bandwidthsOf(stream, rates, before, warn),
    flows: [...flows, ...removalsBeyond(flows.length, before.flows ?? [])],
  };
}

/** Media flows only where both ends agree to it, so an answer cannot open what its offer did not. */
function activeDirections({ offer, answer, towards }: DirectedStream): readonly Direction[] {
  const active = DIRECTIONS.filter((direction) => {
    const { mode: receiving = 'sendrecv', host } = towards[direction] ?? {};
    const { mode: sending = 'sendrecv' } = towards[OPPOSITE[direction]] ?? {};
    const isHeld = host !== undefined && isNowhere(host);
    return !isHeld && receiving.includes('recv') && sending.includes('send');
  });
  if (offer.protocol === Protocol.udp) return active;
  if (offer.setup === 'holdconn' || answer?.setup === 'holdconn') return [];
  // Acknowledgements flow against one-way media.
  return active.length > 0 ? DIRECTIONS : active;
}

function bandwidthsOf(
  stream: DirectedStream,
  rates: ReadonlyMap<Side, number>,
  before: MediaComponent,
  warn: Warn,
): Pick<MediaComponent, 'bandwidth' | 'rsBandwidth' | 'rrBandwidth'> {
  const { bandwidths, sessionBandwidths } = stream.answer ?? stream.offer;
  const { RS: rsBandwidth, RR: rrBandwidth } = { ...sessionBandwidths, ...bandwidths };
  const bandwidth: Partial<Record<Direction, number>> = {};
  for (const direction of DIRECTIONS) {
    const side = stream.towards[direction];
    const rate = side && rates.get(side);
    // RFC 5761 §6: a shared flow needs the bandwidth of both.
    const rtcp = isMultiplexed(stream) ? (rtcpRate({ rsBandwidth, rrBandwidth }, rate) ?? 0) : 0;
    const stale = before.bandwidth?.[direction];
    if (rate !== undefined) bandwidth[direction] = Math.min(rate + rtcp, MAX_BANDWIDTH);
    // An update can change a bandwidth, but not withdraw it (TS 29.209 §6.5.18).
    else if (side && stale !== undefined)
      warn(`${placeOf(side)}: it states no bandwidth, so the earlier ${stale} bit/s stay`);
    else if (side?.media === 'video')
      warn(`${placeOf(side)}: it states no bandwidth, and the PDF's default is meant for speech`);
  }
  return { bandwidth, rsBandwidth, rrBandwidth };
}

function removalsBeyond(count: number, items: readonly { number: number }[]) {
  return items
    .filter(({ number }) => number > count)
    .map(({ number }) => ({ number, status: 'removed' as const }));
}
