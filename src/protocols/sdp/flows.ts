// The IP flows of one stream, numbered as in TS 29.207 Annex C, with their filters (TS 29.208 §7.1).

import { InputError } from '../../base/errors.js';
import type { MediaFlow } from '../../media/service-information.js';
import { withSourcePrefix } from '../../media/source-prefix.js';
import { DIRECTIONS, type Direction, type Filter } from '../../net/filter.js';
import { prefixOf } from '../../net/prefix.js';
import { Protocol } from '../../net/protocols.js';
import { formatHost, type Host, isNowhere } from './fields.js';
import { placeOf, type Side, type Stream } from './streams.js';

/** An SDP says what its sender receives, so the UE's own describes the downlink. */
export interface DirectedStream extends Stream {
  readonly towards: Readonly<Record<Direction, Side | undefined>>;
}

export const OPPOSITE = { downlink: 'uplink', uplink: 'downlink' } as const;

/** The host and port at which one end receives one IP flow. */
interface Receiver {
  readonly usage: 'media' | 'rtcp';
  readonly host: Host | undefined;
  readonly port: number;
}

/** The two directions of one flow identifier. */
type ReceiverPair = Pick<Receiver, 'usage'> & Readonly<Record<Direction, Receiver | undefined>>;

/** `used` has the directions in which packets reach the media's port. `before` has the stream's earlier flows. */
export function flowsOf(
  stream: DirectedStream,
  used: readonly Direction[],
  before: readonly MediaFlow[],
  sourcePrefix: boolean,
): MediaFlow[] {
  return pairReceivers(stream).map((pair, index) => {
    const number = index + 1;
    const earlier = before.find((flow) => flow.number === number && flow.usage === pair.usage)?.filters ?? [];
    const filters = DIRECTIONS.flatMap((direction) => {
      const kept = earlier.filter((filter) => filter.direction === direction);
      const isOneWayAgainst = pair.usage === 'media' && used.length === 1 && used[0] !== direction;
      if (isOneWayAgainst && kept.length === 0) return [];
      const filter = filterOf(stream, direction, pair);
      if (filter === undefined) return kept;
      if (!sourcePrefix) return filter;
      // While the sender's address is unknown, the prefix that it had is better than a wildcard.
      const sender = pair[OPPOSITE[direction]]?.host ?? kept.at(0)?.source.address;
      return withSourcePrefix(filter, typeof sender === 'object' ? sender : undefined);
    });
    return { number, usage: pair.usage, filters };
  });
}

/** Whether both ends have agreed to send RTCP on the media's port (RFC 5761 §5.1.1). */
export function isMultiplexed({ offer, answer }: Stream): boolean {
  if (!offer.isRtp || answer === undefined) return false;
  return [offer, answer].every((side) => side.hasRtcpMux || hasRtcpAtMediaPort(side));
}

function hasRtcpAtMediaPort({ rtcp, host, port }: Side): boolean {
  if (rtcp?.port !== port) return false;
  return rtcp.host === undefined || host === undefined || formatHost(rtcp.host) === formatHost(host);
}

/** Each media port, followed by that of its RTCP if it has a flow of its own (RFC 8866 §5.14). */
function receiversOf(side: Side, hasRtcpFlows: boolean): Receiver[] {
  // A separate RTCP gate is always open, so it must not have the media's port. It takes the next (RFC 3550 §11).
  const rtcp = hasRtcpAtMediaPort(side) ? undefined : side.rtcp;
  const host = isNowhere(side.host) ? undefined : side.host;
  const receivers: Receiver[] = [];
  for (let index = 0; index < side.portCount; index++) {
    const port = side.port + index * (side.isRtp ? 2 : 1);
    receivers.push({ usage: 'media', host, port });
    if (hasRtcpFlows)
      receivers.push({ usage: 'rtcp', host: rtcp?.host ?? host, port: rtcp?.port ?? port + 1 });
  }
  if (receivers.some(({ port }) => port > 0xffff))
    throw new InputError(`${placeOf(side)}: its ports, with those of RTCP, run past 65535`);
  return receivers;
}

/** Pairs the two ends' receivers into flows, by rising port. If the ends' orders differ, the UE's applies. */
function pairReceivers(stream: DirectedStream): ReceiverPair[] {
  const hasRtcpFlows = stream.offer.isRtp && !isMultiplexed(stream);
  const [downlink, uplink] = DIRECTIONS.map((direction) => {
    const side = stream.towards[direction];
    return side === undefined ? [] : receiversOf(side, hasRtcpFlows);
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

function filterOf(stream: DirectedStream, direction: Direction, pair: ReceiverPair): Filter | undefined {
  const receiver = pair[direction];
  if (receiver?.host === undefined) return undefined;
  const { protocol } = stream.offer;
  const address = typeof receiver.host === 'string' ? 'any' : prefixOf(receiver.host);
  const only = (port: number) => [{ low: port, high: port }];
  const receiverConnects = (stream.towards[direction] === stream.offer) === offererConnects(stream);
  if (protocol !== Protocol.tcp || !receiverConnects)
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

/** Whether the offerer opens the TCP connection (RFC 4145 §4.1). */
function offererConnects({ offer: { setup = 'active' }, answer }: Stream): boolean {
  if (answer === undefined) return setup === 'active';
  return answer.setup === 'passive' || (answer.setup !== 'active' && setup !== 'passive');
}
