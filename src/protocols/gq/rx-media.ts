import type { MediaComponent, MediaFlow } from '../../media/service-information.js';
import { DIRECTIONS, narrowsPorts } from '../../net/filter.js';
import { Protocol } from '../../net/protocols.js';
import type { Avps } from '../diameter/avp.js';
import { Gq } from './dictionary.js';

// Where the media components of Rx (TS 29.214 §5.3) mean something else than those of Gq.

const SIGNALLING_COMPONENT = 0;

/**
 * Whether a Media-Component-Description is of the AF's own signalling, which Go does not gate (TS 29.207
 * §4.3.1.5). TS 29.214 §4.4.5 gives it number 0, but Kamailio numbers it 1, and only its Flow-Usage tells.
 */
export function isSignalling(component: Avps): boolean {
  if (component.required(Gq.mediaComponentNumber) === SIGNALLING_COMPONENT) return true;
  const usages = component.all(Gq.mediaSubComponent).map((flow) => flow.optional(Gq.flowUsage));
  return usages.length > 0 && usages.every((usage) => usage === 'af-signalling');
}

/** Marks what Rx allows of the flows that have filters. Kamailio describes RTP and RTCP as a single flow. */
export function withRxFlows(component: MediaComponent): MediaComponent {
  const { flows, rsBandwidth, rrBandwidth } = component;
  if (flows === undefined) return component;
  const isSingle = flows.length === 1 && flows[0].usage !== 'rtcp';
  const hasRtcpBandwidth = (rsBandwidth ?? rrBandwidth) !== undefined;
  const mark = (flow: MediaFlow) => ({
    ...flow,
    allowsAnyPort: true,
    includesRtcp: isSingle && (hasRtcpBandwidth || admitsSecondPort(flow)),
  });
  return { ...component, flows: flows.map((flow) => (flow.filters ? mark(flow) : flow)) };
}

/** Whether the flow's UDP filters name no port at all, or two destination ports in one direction. */
function admitsSecondPort({ filters = [] }: MediaFlow): boolean {
  const udp = filters.filter(({ protocol }) => protocol === Protocol.udp);
  if (udp.some((filter) => !narrowsPorts(filter))) return true;
  return DIRECTIONS.some((direction) => {
    const ports = udp.flatMap((filter) => (filter.direction === direction && filter.destination.ports) || []);
    return ports.some(({ low }) => low !== ports[0].low);
  });
}
