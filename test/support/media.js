// Service information as an AF would give it, laid out from TS 29.209 §6.5.

import { parseFilter } from '../../dist/net/filter-parser.js';
import { farEndOf } from './traffic.js';

/** Flow identifiers from text such as `1,1 1,2`. */
export function flowIds(text) {
  return text.split(' ').map((pair) => {
    const [component, flow] = pair.split(',').map(Number);
    return { component, flow };
  });
}

/**
 * Two-way audio with `b=AS:41`, `b=RS:600` and `b=RR:2000`. Both ends take RTP on `port`, by default 5000 for
 * component 1 and 5002 for component 2, and RTCP on the next. `directions` are those of the RTP filters.
 */
export function media(number, options = {}) {
  const { ue = '10.45.0.2', far = farEndOf(ue), port = 4998 + 2 * number, ...rest } = options;
  const { directions = ['out', 'in'], ...more } = rest;
  const filter = (direction, at) =>
    parseFilter(`permit ${direction} 17 from any to ${direction === 'out' ? ue : far} ${at}`);
  return {
    number,
    mediaType: 'audio',
    status: 'enabled',
    bandwidth: { uplink: 41_000, downlink: 41_000 },
    rsBandwidth: 600,
    rrBandwidth: 2000,
    flows: [
      { number: 1, filters: directions.map((direction) => filter(direction, port)) },
      { number: 2, usage: 'rtcp', filters: [filter('out', port + 1), filter('in', port + 1)] },
    ],
    ...more,
  };
}

/** An update that changes only the status of a component. */
export const withStatus = (status, number = 1) => ({ components: [{ number, status }] });

export const bothWays = (value) => ({ uplink: value, downlink: value });
