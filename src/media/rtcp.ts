import type { MediaComponent } from './service-information.js';

/** RTCP takes a twentieth of its media's bandwidth unless told otherwise (RFC 3550 §6.2). */
const SHARE = 20;

/** In bit/s, for one direction (TS 29.208 §7.1.1). Gives nothing if too little is known. */
export function rtcpRate(
  { rsBandwidth, rrBandwidth }: Pick<MediaComponent, 'rsBandwidth' | 'rrBandwidth'>,
  mediaRate: number | undefined,
): number | undefined {
  if (rsBandwidth !== undefined && rrBandwidth !== undefined) return rsBandwidth + rrBandwidth;
  if (mediaRate === undefined) return undefined;
  return Math.max(rsBandwidth ?? rrBandwidth ?? 0, Math.ceil(mediaRate / SHARE));
}
