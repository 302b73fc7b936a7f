// The service information that an AF gives the PDF about a session (TS 29.209 §6.5). An update changes only the
// fields that it includes.
//
// This folder holds the terms that SDP, Gq, Go and the PDF share. Read this file first, then binding.ts for
// flow identifiers and source-prefix.ts for the rule on IPv6 source addresses.

import { DIRECTIONS, type Direction, type Filter } from '../net/filter.js';

/** A name's index is its Media-Type value, except that `other` is 0xffffffff. */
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

/** A name's index is its Flow-Status value. */
export const FLOW_STATUSES = [
  'enabled-uplink',
  'enabled-downlink',
  'enabled',
  'disabled',
  'removed',
] as const;

/** The largest value of a Max-Requested-Bandwidth AVP, in bit/s. */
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

/** Bit/s in each direction. An absent direction is unspecified, which differs from zero. */
export type Bandwidth = Readonly<Partial<Record<Direction, number>>>;

export interface MediaFlow {
  readonly number: number;
  /** If given, these replace all earlier filters of the flow. */
  readonly filters?: readonly Filter[];
  readonly status?: FlowStatus;
  readonly usage?: 'media' | 'rtcp';
  /** Set on Rx, where a filter needs no destination port. */
  readonly allowsAnyPort?: boolean;
  /** Set on Rx if a media flow carries its RTCP too, and so gets the rates of both. */
  readonly includesRtcp?: boolean;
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

/** Some flows of one component, or all of them if `flows` is absent. */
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

/**
 * The RTCP rate of one direction in bit/s (TS 29.208 §7.1.1). Undefined if it needs a media rate and there is
 * none.
 */
export function rtcpRate(
  { rsBandwidth, rrBandwidth }: Pick<MediaComponent, 'rsBandwidth' | 'rrBandwidth'>,
  mediaRate: number | undefined,
): number | undefined {
  if (rsBandwidth !== undefined && rrBandwidth !== undefined) return rsBandwidth + rrBandwidth;
  if (mediaRate === undefined) return undefined;
  return Math.max(rsBandwidth ?? rrBandwidth ?? 0, Math.ceil(mediaRate / RTCP_BANDWIDTH_DIVISOR));
}
