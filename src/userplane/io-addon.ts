import { type Addon, type NativeRegions, requireAddon } from '../engine/addon.js';
import type { KernelName } from '../engine/api.js';
import type { PipelineSetup } from './pipeline/pipeline.js';

/** native/forward/binding.cc. The calls are those of a `Pipeline`. */
export interface BoundPipeline {
  /** Returns how many IP fragments it left undecided. */
  match(count: number, ingress: number, now: number): number;
  forward(): number;
  count(): void;
}

/** The arrays of a `PortBatch` and of its `Pipeline`. All must be in shared memory. */
interface BatchArrays {
  readonly data: Uint8Array;
  readonly columns: Int32Array;
  readonly times: Float64Array;
  readonly remotes: Int32Array;
  readonly sendEnds: Int32Array;
}

/** native/io/tun.cc. Each call starts with a batch's `data` and `columns`, and a count or a part of the send list. */
export interface TunTransfers {
  read(data: Uint8Array, columns: Int32Array, count: number, descriptor: number, room: number): number;
  write(data: Uint8Array, columns: Int32Array, end: number, first: number, descriptor: number): void;
  /** Whether frames that were read from the device have packets left for the next `read`. */
  isHolding(): boolean;
  /** Whether the next `read` is likely to give packets. */
  hasBacklog(): boolean;
  takeOffloaded(): number;
  usesRing(): boolean;
}

/** native/io/udp.cc. */
export interface UdpTransfers {
  receive(data: Uint8Array, columns: Int32Array, count: number, remotes: Int32Array, room: number): number;
  /** Whether datagrams that were read from the socket are still buffered for the next `receive`. */
  isHolding(): boolean;
  send(
    data: Uint8Array,
    columns: Int32Array,
    end: number,
    first: number,
    remotes: Int32Array,
    header: number,
  ): void;
}

/** native/io/udp_steering.cc. */
export interface TeidSteering {
  exchange(
    data: Uint8Array,
    columns: Int32Array,
    slots: number,
    remotes: Int32Array,
    room: number,
    received: number,
  ): number;
  /** Whether datagrams that were read from the inbox are still buffered for the next `exchange`. */
  isHolding(): boolean;
  takeDrops(): number;
}

/** native/io/raw_receiver.cc. */
export interface RawReceiver {
  receive(data: Uint8Array, columns: Int32Array, count: number, room: number): number;
}

/** native/io/raw_sender.cc. */
export interface RawSender {
  send(data: Uint8Array, columns: Int32Array, end: number, first: number, header: number): void;
}

/** native/io/ethernet_link.cc. */
export interface FrameRouter {
  takeChanges(): boolean;
  /** `paths` holds twelve octets for each, as `Port.macAddresses` does. */
  learn(
    first: Uint8Array,
    last: Uint8Array,
    paths: Uint8Array,
    mtu: number,
    isRejected: boolean,
    expiry: number,
  ): void;
  forget(): void;
  address(
    data: Uint8Array,
    columns: Int32Array,
    end: number,
    first: number,
    header: number,
    now: number,
  ): number;
  obstacle(): number;
  finish(data: Uint8Array, columns: Int32Array, end: number, first: number, header: number): number;
}

/** The half of the addon that moves packets. A failed system call throws an error with a `code`. */
export interface IoAddon extends Addon {
  readonly TunTransfers: new () => TunTransfers;
  readonly UdpTransfers: new (descriptor: number, pathMtu: number) => UdpTransfers;
  readonly TeidSteering: new (reader: number, writers: Int32Array, worker: number) => TeidSteering;
  readonly RawReceiver: new (descriptor: number) => RawReceiver;
  readonly RawSender: new (device: number) => RawSender;
  readonly FrameRouter: new (device: number) => FrameRouter;
  bindPipeline(
    regions: NativeRegions,
    isa: KernelName,
    batch: BatchArrays,
    setup: PipelineSetup,
    isUplink: boolean,
  ): BoundPipeline;
  openRawReceiver(device: number, filter: Int32Array, sibling: number | undefined): number;
  takeRingDrops(descriptor: number): number;
  openTun(name: string, multiQueue: boolean, exclusive: boolean): number;
  clearTunOffloads(descriptor: number): void;
  detachTunQueue(descriptor: number): void;
  /** Binds a socket to `local`, a `Remote`, and writes the bound port back into it. */
  openUdp(local: Int32Array, shared: boolean): number;
  allowZeroChecksum(descriptor: number): void;
  steerBySource(descriptor: number, sockets: number): void;
  openInbox(): { reader: number; writer: number };
  /** A feature's number is its index here. */
  linkFeatures(device: number): { name: string; isOn: boolean }[];
  requestLinkFeature(device: number, feature: number, isOn: boolean): void;
  /** Returns the function that stops the watch. */
  watch(descriptor: number, listener: () => void): () => void;
  netlinkRequest(request: Uint8Array): Buffer;
}

export function ioAddon(): IoAddon {
  return requireAddon('a TUN device or a raw port') as IoAddon;
}
