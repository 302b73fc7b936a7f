import type { Endpoint } from '../../net/address.js';
import type { Direction } from '../../net/filter.js';

/** From left to right in a ladder. */
export const PARTIES = { ue: 'UE/SGSN', ggsn: 'GGSN', pdf: 'PDF', af: 'AF', 'far-end': 'far end' } as const;

export type Party = keyof typeof PARTIES;

export type WireInterface = 'Gq' | 'Go' | 'Gn' | 'Gi';

/** What crossed an interface: a message, a datagram's payload or, on Gi, a whole IP packet. */
export type TappedPacket = { readonly interface: 'Gi'; readonly bytes: Uint8Array } | TappedMessage;

export interface TappedMessage {
  readonly interface: Exclude<WireInterface, 'Gi'>;
  readonly from: Party;
  readonly to: Party;
  readonly source: Endpoint;
  readonly destination: Endpoint;
  readonly bytes: Uint8Array;
}

export type Tap = (tapped: TappedPacket) => void;

export interface Heading {
  readonly kind: 'heading';
  readonly text: string;
}

export interface Message {
  readonly kind: 'message';
  /** SIP is not on any wire: the AF is told of it. */
  readonly interface: WireInterface | 'SIP';
  readonly from: Party;
  readonly to: Party;
  readonly name: string;
  /** The words by which a scenario may narrow its name. */
  readonly qualifiers: readonly string[];
  /** What matters most in it, in a few words. */
  readonly synopsis: string;
  /** All of it, as lines. */
  readonly content: readonly string[];
}

export interface Probe {
  readonly sentAt: number;
  /** Set when it arrives: the name of the context that brought it, or `Gi`. */
  arrivedOn?: string;
}

/** The user packets of one step, in one direction. */
export interface Burst {
  readonly kind: 'burst';
  readonly name: string;
  readonly direction: Direction;
  readonly probes: readonly Probe[];
}

export type Entry = Heading | Message | Burst;

/** In milliseconds since the first step. */
export type Timed<T> = T & { readonly time: number };

export function streamNameOf({ name, direction }: Burst): string {
  return `${name} ${direction}`;
}

export function countArrived({ probes }: Burst): number {
  return probes.filter(({ arrivedOn }) => arrivedOn !== undefined).length;
}
