// Derives service information from an SDP offer and answer (TS 29.208 §7.1), with the flow identifiers of TS
// 29.207 Annex C. Read session-description.ts, the parser, before this file. provisional.ts then limits the
// result for a re-INVITE that has no final response yet.

import { at, InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import {
  MAX_BANDWIDTH,
  MEDIA_TYPES,
  type MediaComponent,
  type MediaFlow,
  rtcpRate,
  type ServiceInformation,
  statusOf,
} from '../../media/service-information.js';
import { withSourcePrefix } from '../../media/source-prefix.js';
import { DIRECTIONS, type Direction, type Filter, type FilterSide } from '../../net/filter.js';
import { prefixOf } from '../../net/prefix.js';
import { Protocol } from '../../net/protocols.js';
import {
  type MediaDescription,
  parseSdp,
  type Receiver,
  receiversOf,
  unlessUnspecified,
} from './session-description.js';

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

/** One `m=` line. An SDP says what its sender receives, so the UE's own describes the downlink. */
interface Negotiation {
  readonly offer: MediaDescription;
  readonly answer: MediaDescription | undefined;
  readonly towards: Readonly<Record<Direction, MediaDescription | undefined>>;
}

const OPPOSITE = { downlink: 'uplink', uplink: 'downlink' } as const;

export function serviceInformationOf(exchange: OfferAnswer): ServiceInformation {
  const { offer: offerText, answer: answerText, offerer, previous } = exchange;
  const offers = at('the offer', () => parseSdp(offerText));
  const answers = answerText === undefined ? undefined : at('the answer', () => parseSdp(answerText));
  if (answers !== undefined) checkAnswer(offers, answers);
  const earlier = previous?.components ?? [];
  const components = offers.map((offer, index): MediaComponent => {
    const number = index + 1;
    const answer = answers?.[index];
    if (offer.port === 0 || answer?.port === 0) return { number, status: 'removed' };
    const towards =
      offerer === 'ue' ? { downlink: offer, uplink: answer } : { downlink: answer, uplink: offer };
    const before = earlier.find((component) => component.number === number);
    return { number, ...describe({ offer, answer, towards }, exchange, before?.flows ?? []) };
  });
  const lost = earlier.filter(({ number }) => number > offers.length);
  return {
    components: [...components, ...lost.map(({ number }) => ({ number, status: 'removed' as const }))],
  };
}

/** RFC 3264 §6. */
function checkAnswer(offers: readonly MediaDescription[], answers: readonly MediaDescription[]): void {
  const unanswered = offers.at(answers.length);
  if (unanswered)
    throw new InputError(`the offer: line ${unanswered.line}: the answer has no "m=" line for it`);
  for (const [index, answer] of answers.entries()) {
    const offer = offers.at(index);
    const fault = (cause: string) => new InputError(`the answer: line ${answer.line}: ${cause}`);
    if (offer === undefined) throw fault('the offer has no "m=" line for it');
    if (offer.port === 0 || answer.port === 0) continue;
    if (answer.media !== offer.media)
      throw fault(`${quote(offer.media)} was offered, not ${quote(answer.media)}`);
    if (answer.protocol !== offer.protocol || answer.isRtp !== offer.isRtp)
      throw fault('its transport is not the one offered');
    if (answer.portCount !== offer.portCount) throw fault('its number of ports is not the one offered');
  }
}

function describe(
  negotiation: Negotiation,
  { earlyMedia = DIRECTIONS, sourcePrefix = false }: OfferAnswer,
  before: readonly MediaFlow[],
): Omit<MediaComponent, 'number'> {
  const { offer, answer, towards } = negotiation;
  const active = activeDirections(negotiation);
  const isMultiplexed = offer.isRtp && answer !== undefined && [offer, answer].every(sharesPortWithRtcp);
  const { rsBandwidth, rrBandwidth } = answer ?? offer;
  const bandwidth: Partial<Record<Direction, number>> = {};
  for (const direction of DIRECTIONS) {
    const rate = towards[direction]?.bandwidth;
    // RFC 5761 §6: a shared flow needs the bandwidth of both.
    const rtcp = isMultiplexed ? (rtcpRate({ rsBandwidth, rrBandwidth }, rate) ?? 0) : 0;
    if (rate !== undefined) bandwidth[direction] = Math.min(rate + rtcp, MAX_BANDWIDTH);
  }

  const flows = pairReceivers(negotiation, offer.isRtp && !isMultiplexed).map((pair, index): MediaFlow => {
    const number = index + 1;
    const earlier = before.find((flow) => flow.number === number && flow.usage === pair.usage)?.filters ?? [];
    const filters = DIRECTIONS.flatMap((direction) => {
      const kept = earlier.filter((filter) => filter.direction === direction);
      const isOneWayAgainst = pair.usage === 'media' && active.length === 1 && active[0] !== direction;
      if (isOneWayAgainst && kept.length === 0) return [];
      const filter = filterOf(negotiation, direction, pair);
      if (filter === undefined) return kept;
      if (!sourcePrefix) return filter;
      const sender = pair[OPPOSITE[direction]]?.address;
      // While the sender's address is unknown, the prefix that it had is better than a wildcard.
      if (sender === undefined && kept.length > 0) return withSourcePrefix(filter, addressOf(kept[0].source));
      return withSourcePrefix(filter, sender);
    });
    return { number, usage: pair.usage, filters };
  });
  const lost = before.filter(({ number }) => number > flows.length);

  return {
    mediaType: MEDIA_TYPES.find((type) => type === offer.media) ?? 'other',
    status: statusOf(active.filter((direction) => earlyMedia.includes(direction))),
    bandwidth,
    rsBandwidth,
    rrBandwidth,
    flows: [...flows, ...lost.map(({ number }) => ({ number, status: 'removed' as const }))],
  };
}

/** Media flows only where both ends agree to it, so an answer cannot open what its offer did not. */
function activeDirections({ offer, towards }: Negotiation): readonly Direction[] {
  const active = DIRECTIONS.filter((direction) => {
    const receiver = towards[direction];
    const { mode: receiving = 'sendrecv' } = receiver ?? {};
    const { mode: sending = 'sendrecv' } = towards[OPPOSITE[direction]] ?? {};
    if (receiver !== undefined && unlessUnspecified(receiver.address) === undefined) return false;
    return receiving.includes('recv') && sending.includes('send');
  });
  // Acknowledgements flow against one-way media.
  return offer.protocol !== Protocol.udp && active.length > 0 ? DIRECTIONS : active;
}

function sharesPortWithRtcp({ hasRtcpMux, rtcp, port }: MediaDescription): boolean {
  return hasRtcpMux === true || rtcp?.port === port;
}

/** The two directions of one flow identifier. */
type ReceiverPair = Pick<Receiver, 'usage'> & Readonly<Record<Direction, Receiver | undefined>>;

/**
 * Pairs the two ends' receivers into flows, in ascending order of port. If the ends' orders differ, the UE's
 * applies.
 */
function pairReceivers({ offer, towards }: Negotiation, hasRtcpFlows: boolean): ReceiverPair[] {
  const [downlink, uplink] = DIRECTIONS.map((direction) => {
    const media = towards[direction];
    if (media === undefined) return [];
    // The RTCP gate is always open, so it must not share the media's port. Use the next port instead (RFC 3550
    // §11).
    const rtcp = media.rtcp?.port === media.port ? undefined : media.rtcp;
    return at(media === offer ? 'the offer' : 'the answer', () =>
      receiversOf({ ...media, rtcp }, hasRtcpFlows),
    );
  });
  return (downlink.length > 0 ? downlink : uplink)
    .map(({ usage, port }, index) => ({
      usage,
      port,
      downlink: downlink.at(index),
      uplink: uplink.at(index),
    }))
    .sort((one, other) => one.port - other.port);
}

function filterOf(negotiation: Negotiation, direction: Direction, pair: ReceiverPair): Filter | undefined {
  const receiver = pair[direction];
  if (receiver?.address === undefined) return undefined;
  const { protocol } = negotiation.offer;
  const address = prefixOf(receiver.address);
  const only = (port: number) => [{ low: port, high: port }];
  if (protocol !== Protocol.tcp || !receiverConnects(negotiation, direction))
    return {
      direction,
      protocol,
      source: { address: 'any' },
      destination: { address, ports: only(receiver.port) },
    };
  // The end that connects does so from any port, so the other's port identifies the flow.
  const listener = pair[OPPOSITE[direction]];
  if (listener === undefined) return undefined;
  return {
    direction,
    protocol,
    source: { address: 'any', ports: only(listener.port) },
    destination: { address },
  };
}

/** Whether the end that receives in this direction opens the TCP connection (RFC 4145 §4.1). */
function receiverConnects({ offer, answer, towards }: Negotiation, direction: Direction): boolean {
  const offererConnects = answer ? answer.setup !== 'active' : (offer.setup ?? 'active') === 'active';
  return (towards[direction] === offer) === offererConnects;
}

function addressOf({ address }: FilterSide) {
  return typeof address === 'string' ? undefined : address;
}
