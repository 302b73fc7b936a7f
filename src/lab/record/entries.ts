import type { Endpoint } from '../../net/address.js';
import type { Direction } from '../../net/filter.js';

/** The columns of a ladder diagram, from left to right. */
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
  /** SIP messages are not really sent: the scenario hands them to the AF as method calls. */
  readonly interface: WireInterface | 'SIP';
  readonly from: Party;
  readonly to: Party;
  readonly name: string;
  /** Words that a scenario may add to the name to match more narrowly, as in `DEC gate`. */
  readonly qualifiers: readonly string[];
  /** The message's main content in a few words, for the arrow's label. */
  readonly synopsis: string;
  /** The fully decoded message, as lines of text. */
  readonly content: readonly string[];
}

/** One user packet that a scenario sent. `sentAt` is in milliseconds since the first step. */
export interface Probe {
  readonly sentAt: number;
  /** Set when the packet arrives: the name of the PDP context that carried it, or `Gi`. */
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

/** Adds `time`, in milliseconds since the first step. */
export type Timed<T> = T & { readonly time: number };

export function streamNameOf({ name, direction }: Burst): string {
  return `${name} ${direction}`;
}

export function countArrived({ probes }: Burst): number {
  return probes.filter(({ arrivedOn }) => arrivedOn !== undefined).length;
}
