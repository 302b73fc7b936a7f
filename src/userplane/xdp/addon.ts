import { type Addon, requireAddon } from '../../engine/addon.js';

/** native/io/xdp.cc: the main thread's hold on one worker's frames and sockets. */
export interface NativeUmem {
  /** Returns the new socket's descriptor. A second socket on one queue shares the first one's mode. */
  open(device: number, queue: number, isZeroCopy: boolean): number;
  /** Keeps the frames in all transmit rings from leaving. Only while no worker uses them. */
  discard(): void;
  close(): void;
}

/** native/io/xdp.cc: one worker's end of one port. The counts are those of a `TransmitRing`. */
export interface XdpTransfers {
  /** Fills the offsets and lengths of a batch over the UMEM's memory, and returns its count. */
  receive(columns: Int32Array): number;
  send(data: Uint8Array, columns: Int32Array, end: number, first: number, header: number): void;
  submitted(): number;
  completed(): number;
  discard(): void;
  /** Makes the next `receive` throw if the device has been deleted. */
  probe(): void;
}

interface XdpAddon extends Addon {
  readonly XdpUmem: new (memory: Uint8Array, frameBytes: number) => NativeUmem;
  readonly XdpTransfers: new (memory: Uint8Array, sockets: Int32Array) => XdpTransfers;
  countXdpDrops(socket: number): number;
  // native/io/xdp_program.cc. Each function that opens something returns its descriptor.
  countQueues(device: number): { readonly receive: number; readonly transmit: number };
  openXdpMap(socketOfEachQueue: Int32Array): number;
  openXdpProgram(instructions: Int32Array): number;
  openXdpLink(program: number, device: number): number;
  updateXdpLink(link: number, program: number): void;
}

export function xdpAddon(): XdpAddon {
  return requireAddon('AF_XDP') as XdpAddon;
}
