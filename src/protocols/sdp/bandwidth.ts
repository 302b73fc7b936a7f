// The rate at which one end receives each medium, in bit/s with the IP header, as Max-Requested-Bandwidth has it.

import { MAX_BANDWIDTH } from '../../media/service-information.js';
import { IP_HEADER_LENGTHS, Protocol, UDP_HEADER_LENGTH } from '../../net/protocols.js';
import type { Bandwidths, Warn } from './fields.js';
import type { Side } from './streams.js';

const TCP_HEADER_LENGTH = 20;
const RTP_HEADER_LENGTH = 12;
/** The default authentication tag (RFC 3711 §5.2). */
const SRTP_TAG_LENGTH = 10;

/** In milliseconds (RFC 3551 §4.2). */
const DEFAULT_PACKET_TIME = 20;
/** Other media are assumed to fill packets of this many octets, and to end each frame with a short one. */
const FULL_PAYLOAD_LENGTH = 1200;
const FRAME_RATE = 30;

/** What a line keeps of the session's bandwidth whatever the others take. Audio's carries G.711 in SRTP on IPv6. */
const RESERVED = { audio: 96_000, other: 32_000 };

/** Takes all of one SDP's accepted media. One that is absent from the result gets the PDF's default. */
export function ratesOf(sides: readonly Side[], warn: Warn): Map<Side, number> {
  const rates = new Map<Side, number>();
  for (const side of sides) {
    const rate = applicationRate(side.bandwidths, side) ?? side.bandwidths.CT;
    if (rate !== undefined) rates.set(side, rate);
  }
  if (sides.length === 0) return rates;
  const [{ sessionBandwidths, source }] = sides;
  const asked = sides.flatMap((side) => applicationRate(sessionBandwidths, side) ?? []);
  const total = asked.length > 0 ? Math.max(...asked) : sessionBandwidths.CT;
  if (total === undefined) return rates;
  if (sum(rates.values()) > total)
    warn(
      `${source}: its media ask for more than the session's ${total} bit/s, and each gets its own bandwidth`,
    );
  shareOut(total, sides, rates, asked.length === 0);
  return rates;
}

/**
 * Divides what is left of the session's bandwidth among the lines that state none. Video takes all that it can,
 * or else audio does. Only video takes all of a `b=CT`, which is a ceiling and no request (RFC 8866 §5.8).
 */
function shareOut(total: number, sides: readonly Side[], rates: Map<Side, number>, isCeiling: boolean): void {
  const silent = sides.filter((side) => !rates.has(side));
  const ofType = (type: string) => silent.filter(({ media }) => media === type);
  const ranks = isCeiling ? [ofType('video')] : [ofType('video'), ofType('audio'), silent];
  const takers = ranks.find((rank) => rank.length > 0) ?? [];
  const reserveOf = ({ media }: Side) =>
    Math.min(RESERVED[media === 'audio' ? 'audio' : 'other'], Math.floor(total / ofType(media).length));
  for (const side of silent) if (!takers.includes(side)) rates.set(side, reserveOf(side));
  const share = Math.floor((total - sum(rates.values())) / takers.length);
  for (const side of takers) rates.set(side, Math.max(share, reserveOf(side)));
}

/** The larger of the two counts, because some gateways copy `b=TIAS` into `b=AS` without adding the headers. */
function applicationRate({ AS, TIAS }: Bandwidths, side: Side): number | undefined {
  if (TIAS === undefined) return AS;
  const headers = TIAS === 0 ? 0 : Math.ceil(8 * headerLengthOf(side) * packetRateOf(side, TIAS));
  return Math.min(Math.max(AS ?? 0, TIAS + headers), MAX_BANDWIDTH);
}

/** What `b=TIAS` leaves out of each packet (RFC 3890 §6.4). */
function headerLengthOf({ host, protocol, isRtp, isSrtp }: Side): number {
  const ip = IP_HEADER_LENGTHS[typeof host === 'object' ? host.family : 6];
  const transport = protocol === Protocol.tcp ? TCP_HEADER_LENGTH : UDP_HEADER_LENGTH;
  return ip + transport + (isRtp ? RTP_HEADER_LENGTH : 0) + (isSrtp ? SRTP_TAG_LENGTH : 0);
}

function packetRateOf(
  { media, packetRate, packetTime = DEFAULT_PACKET_TIME }: Side,
  payloadRate: number,
): number {
  if (packetRate !== undefined) return packetRate;
  return media === 'audio'
    ? 1000 / packetTime
    : Math.ceil(payloadRate / 8 / FULL_PAYLOAD_LENGTH) + FRAME_RATE;
}

function sum(rates: Iterable<number>): number {
  return [...rates].reduce((total, rate) => total + rate, 0);
}
