import type { MessagePort } from 'node:worker_threads';
import type { ReaderShare } from '../engine/enforcer.js';
import type { Endpoint } from '../net/address.js';
import type { Prefix } from '../net/prefix.js';
import type { MemifSetup } from './memif/port.js';
import type { RawRing } from './raw/port.js';
import type { TapSetup } from './trace/tap.js';
import type { TunQueue } from './tun/port.js';
import type { UdpSetup } from './udp/sockets.js';
import type { XdpSetup } from './xdp/port.js';

// All that passes between the main thread and a worker, besides the table.

export type GiSetup = { readonly prefixes: readonly Prefix[] } & (
  | { readonly tun: TunQueue }
  | { readonly raw: RawRing }
  | { readonly memif: MemifSetup }
  | { readonly xdp: XdpSetup }
  | { readonly udp: UdpSetup; readonly peer: Endpoint }
);

export interface WorkerTask {
  readonly share: ReaderShare;
  /** This worker's number, from zero. */
  readonly worker: number;
  readonly workers: number;
  readonly gn: UdpSetup;
  readonly gnMemif?: MemifSetup;
  /** Set if G-PDUs go through AF_XDP, and only the rest through `gn`. */
  readonly gnXdp?: XdpSetup;
  readonly gi: readonly GiSetup[];
  readonly taps: readonly TapSetup[];
  readonly channel: MessagePort;
}

/** A message that the worker confirms with `done`. */
export type Command =
  | { readonly kind: 'taps'; readonly taps: readonly TapSetup[] }
  /** The worker finishes its batch, then blocks until the word in `release` is no longer zero. */
  | { readonly kind: 'hold'; readonly release: Int32Array };

export type ToWorker =
  | Command
  | { readonly kind: 'send'; readonly datagram: Uint8Array; readonly to: Endpoint }
  | { readonly kind: 'stop' };

export type FromWorker =
  | { readonly kind: 'ready'; readonly methods: readonly string[] }
  | { readonly kind: 'done' }
  | { readonly kind: 'signalling'; readonly datagram: Uint8Array; readonly from: Endpoint }
  /** A port has failed for good, so replacing the worker would not help. */
  | { readonly kind: 'failed'; readonly message: string };
