import { type Addon, requireAddon } from '../engine/addon.js';

/** native/io/tun.cc. Each call starts with a batch's `data` and `columns`, and a count. */
export interface TunTransfers {
  read(data: Uint8Array, columns: Int32Array, count: number, descriptor: number, room: number): number;
  write(data: Uint8Array, columns: Int32Array, count: number, descriptor: number): void;
  usesRing(): boolean;
}

/** native/io/udp.cc. */
export interface UdpTransfers {
  receive(data: Uint8Array, columns: Int32Array, count: number, remotes: Int32Array, room: number): number;
  /** Whether datagrams that were read from the socket are still buffered for the next `receive`. */
  isHolding(): boolean;
  send(data: Uint8Array, columns: Int32Array, count: number, remotes: Int32Array, header: number): void;
}

/** native/io/raw_receiver.cc. */
export interface RawReceiver {
  receive(data: Uint8Array, columns: Int32Array, count: number, room: number): number;
}

/** native/io/raw_sender.cc. */
export interface RawSender {
  send(data: Uint8Array, columns: Int32Array, count: number, remotes: Int32Array): void;
}

/** The half of the addon that moves packets. A failed system call throws an error with a `code`. */
export interface IoAddon extends Addon {
  readonly TunTransfers: new () => TunTransfers;
  readonly UdpTransfers: new (descriptor: number) => UdpTransfers;
  readonly RawReceiver: new (descriptor: number) => RawReceiver;
  readonly RawSender: new (device: number) => RawSender;
  openRawReceiver(device: number, filter: Int32Array, sibling: number | undefined): number;
  takeRingDrops(descriptor: number): number;
  openTun(name: string, multiQueue: boolean, exclusive: boolean): number;
  detachTunQueue(descriptor: number): void;
  /** Binds a socket to `local`, a `Remote`, and writes the bound port back into it. */
  openUdp(local: Int32Array, shared: boolean): number;
  steerByTeid(descriptor: number, sockets: number): void;
  /** Returns the function that stops the watch. */
  watch(descriptor: number, listener: () => void): () => void;
  netlinkRequest(request: Uint8Array): Buffer;
}

export function ioAddon(): IoAddon {
  return requireAddon('a TUN device or a raw port') as IoAddon;
}
