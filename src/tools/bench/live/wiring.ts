import type { TesterPort } from './addon.js';
import type { LinkName } from './plan.js';

/** Where one side runs. The sockets that `action` opens, and the programs that it starts, belong there. */
export interface Host {
  run<T>(action: () => T): T;
}

/** The tester's end of a link. A number is the index of an interface, for a packet socket. */
export interface TesterEnd {
  readonly sender: TesterPort | number;
  readonly receiver: TesterPort | number;
  /** The link address to which it sends. */
  readonly ggsnMac: string;
}

/** What joins the tester to a GGSN. */
export interface Wiring {
  readonly tester: Host;
  readonly ggsn: Host;
  readonly gnAddress: string;
  readonly ends: Readonly<Record<LinkName, TesterEnd>>;
  close(): void;
}
