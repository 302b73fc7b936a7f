import { DIRECTIONS, type Direction, type Filter } from '../net/filter.js';

// What an AF tells the PDF about a session (TS 29.209 §6.5). In an update, whatever is left out stays.

/** Each is its own index on the wire, but for `other`. */
export const MEDIA_TYPES = [
  'audio',
  'video',
  'data',
  'application',
  'control',
  'text',
  'message',
  'other',
] as const;

/** Each is its own index on the wire. */
export const FLOW_STATUSES = [
  'enabled-uplink',
  'enabled-downlink',
  'enabled',
  'disabled',
  'removed',
] as const;

/** What a Max-Requested-Bandwidth AVP holds, in bit/s. */
export const MAX_BANDWIDTH = 0xffffffff;

export type MediaType = (typeof MEDIA_TYPES)[number];

export type FlowStatus = (typeof FLOW_STATUSES)[number];

export function statusOf(enabled: readonly Direction[]): FlowStatus {
  if (enabled.length === 1) return `enabled-${enabled[0]}`;
  return enabled.length === 0 ? 'disabled' : 'enabled';
}

export function enabledDirections(status: FlowStatus | undefined): Direction[] {
  return DIRECTIONS.filter((direction) => status === 'enabled' || status === `enabled-${direction}`);
}

/** In bit/s. Absent is not zero. */
export type Bandwidth = Readonly<Partial<Record<Direction, number>>>;

export interface MediaFlow {
  readonly number: number;
  /** Replace all earlier ones. */
  readonly filters?: readonly Filter[];
  readonly status?: FlowStatus;
  readonly usage?: 'media' | 'rtcp';
  readonly bandwidth?: Bandwidth;
}

export interface MediaComponent {
  readonly number: number;
  readonly flows?: readonly MediaFlow[];
  readonly applicationId?: string;
  readonly mediaType?: MediaType;
  readonly status?: FlowStatus;
  readonly bandwidth?: Bandwidth;
  /** RTCP bandwidth for senders and for receivers (RFC 3556), in bit/s. */
  readonly rsBandwidth?: number;
  readonly rrBandwidth?: number;
}

/** Without `flows`, all flows of the component. */
export interface FlowSet {
  readonly component: number;
  readonly flows?: readonly number[];
}

export interface ServiceInformation {
  readonly components?: readonly MediaComponent[];
  /** The flows of one group may share a PDP context only with each other. One empty group clears them. */
  readonly groups?: readonly (readonly FlowSet[])[];
  readonly icid?: Uint8Array;
  /** Set from the second early dialogue until the final answer (TS 29.209 Annex A.1). */
  readonly severalDialogues?: boolean;
}

/** RTCP takes a twentieth of its media's bandwidth unless told otherwise (RFC 3550 §6.2). */
const RTCP_BANDWIDTH_DIVISOR = 20;

/** In bit/s, for one direction (TS 29.208 §7.1.1). Gives nothing if too little is known. */
export function rtcpRate(
  { rsBandwidth, rrBandwidth }: Pick<MediaComponent, 'rsBandwidth' | 'rrBandwidth'>,
  mediaRate: number | undefined,
): number | undefined {
  if (rsBandwidth !== undefined && rrBandwidth !== undefined) return rsBandwidth + rrBandwidth;
  if (mediaRate === undefined) return undefined;
  return Math.max(rsBandwidth ?? rrBandwidth ?? 0, Math.ceil(mediaRate / RTCP_BANDWIDTH_DIVISOR));
}
