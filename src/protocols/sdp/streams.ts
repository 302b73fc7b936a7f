// Pairs each `m=` line of an offer with its answer (RFC 3264 §6), and moves bundled media to the transport
// that they share (RFC 9143).

import { at, InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { Warn } from './fields.js';
import { type MediaDescription, parseSdp } from './session-description.js';

/** One end's description of a stream. */
export interface Side extends MediaDescription {
  readonly source: 'the offer' | 'the answer';
}

/** One `m=` line of the offer, and the line that answers it. */
export interface Stream {
  readonly offer: Side;
  readonly answer: Side | undefined;
}

/** In order of trust. Gateways leave out the lines that they decline, and some reorder the rest. */
const MATCHES: readonly ((offer: Side, answer: Side, isSamePosition: boolean) => boolean)[] = [
  (offer, answer) => offer.media === answer.media && offer.mid !== undefined && offer.mid === answer.mid,
  (offer, answer, isSamePosition) => offer.media === answer.media && isSamePosition,
  (offer, answer) => offer.media === answer.media && offer.port !== 0,
  (_offer, _answer, isSamePosition) => isSamePosition,
];

export function placeOf({ source, line }: Side): string {
  return `${source}: line ${line}`;
}

export function readStreams(offer: string, answer: string | undefined, warn: Warn): Stream[] {
  const read = (source: Side['source'], text: string) =>
    at(source, () => parseSdp(text, (warning) => warn(`${source}: ${warning}`))).map((media) => ({
      ...media,
      source,
    }));
  const offers = read('the offer', offer);
  const streams =
    answer === undefined
      ? offers.map((offer) => ({ offer, answer: undefined }))
      : matchAnswers(offers, read('the answer', answer), warn);
  return streams.map((stream) => onBundleTransport(stream, streams, warn));
}

function matchAnswers(offers: readonly Side[], answers: readonly Side[], warn: Warn): Stream[] {
  const matched = new Map<Side, Side>();
  const unused = new Set(answers);
  for (const matches of MATCHES) {
    for (const [index, offer] of offers.entries()) {
      if (matched.has(offer)) continue;
      const inPosition = offers.length === answers.length ? answers[index] : undefined;
      const answer = [...unused].find((answer) => matches(offer, answer, answer === inPosition));
      if (answer === undefined) continue;
      if (answer !== answers[index])
        warn(`${placeOf(answer)}: it is out of order, and is taken to answer line ${offer.line}`);
      matched.set(offer, answer);
      unused.delete(answer);
    }
  }
  for (const answer of unused)
    warn(`${placeOf(answer)}: the offer has no "m=" line for it; it gets no gates`);
  return offers.map((offer) => {
    const fault = `line ${offer.line}: the answer has no "m=" line for it`;
    const answer = matched.get(offer);
    return answer === undefined && !isDeclined(offer)
      ? { offer: { ...offer, fault }, answer }
      : { offer, answer };
  });
}

function isDeclined({ port, fault, isBundleOnly }: Side): boolean {
  return port === 0 && fault === undefined && !isBundleOnly;
}

/**
 * The answer's group decides, and its first mid selects the transport at both ends (RFC 9143 §7.3.1). Until
 * there is an answer, only bundle-only media is sure to use another line's port.
 */
function onBundleTransport(stream: Stream, streams: readonly Stream[], warn: Warn): Stream {
  const { offer, answer } = stream;
  const { bundle } = answer ?? offer;
  if (bundle === undefined || offer.fault !== undefined || isDeclined(offer)) return stream;
  if (answer === undefined ? offer.port !== 0 : isDeclined(answer) || answer.fault !== undefined)
    return stream;
  if (answer !== undefined && offer.bundle === undefined) {
    warn(`${placeOf(answer)}: BUNDLE was not offered for it, so it keeps its own port`);
    return stream;
  }
  const rankOf = ({ offer, answer }: Stream) => bundle.indexOf((answer ?? offer).mid ?? '');
  const tagged = streams
    .filter((each) => (each.answer ?? each.offer).bundle === bundle)
    .filter(({ offer, answer }) => offer.port !== 0 && answer?.port !== 0)
    .sort((one, other) => rankOf(one) - rankOf(other))
    .at(0);
  if (tagged === undefined) return stream;
  return {
    offer: withTransportOf(tagged.offer, offer),
    answer: answer && tagged.answer && withTransportOf(tagged.answer, answer),
  };
}

/** Bundled RTP always shares its port with RTCP (RFC 9143 §9.3). */
function withTransportOf(tagged: Side, side: Side): Side {
  const { host, port, portCount, protocol, setup, hasIce, candidates, fault } = tagged;
  return { ...side, host, port, portCount, protocol, setup, hasIce, candidates, fault, hasRtcpMux: true };
}

/** Whether the stream carries media. Throws if it should, but cannot be authorised. */
export function isAccepted({ offer, answer }: Stream): boolean {
  if (isDeclined(offer) || (answer !== undefined && isDeclined(answer))) return false;
  for (const side of answer ? [offer, answer] : [offer]) {
    if (side.fault !== undefined) throw new InputError(`${side.source}: ${side.fault}`);
    if (side.port === 0) throw new InputError(`${placeOf(side)}: it is bundle-only, but is not bundled`);
  }
  if (answer === undefined) return true;
  const fault = (cause: string) => new InputError(`${placeOf(answer)}: ${cause}`);
  if (answer.media !== offer.media)
    throw fault(`${quote(offer.media)} was offered, not ${quote(answer.media)}`);
  if (answer.protocol !== offer.protocol || answer.isRtp !== offer.isRtp)
    throw fault('its transport is not the one offered');
  if (answer.portCount !== offer.portCount) throw fault('its number of ports is not the one offered');
  return true;
}
