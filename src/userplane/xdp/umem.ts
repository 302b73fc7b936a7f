import { codeOf } from '../../base/errors.js';
import { PORT_BATCH } from '../port.js';
import { type NativeUmem, xdpAddon } from './addon.js';

/** For each queue: what its receive and transmit rings hold in native/io/xdp_queue.h. */
const FRAMES_PER_QUEUE = 4096 + 1024;

/** The addon gives up two pages, to align the frames and to keep reads inside. A page has at most 64 KiB. */
const MARGIN = 2 * 65_536;

/** The kernel's headroom, which also takes a tunnel's headers, and an Ethernet header with two VLAN tags. */
const FRAME_OVERHEAD = 256 + 22;
const FRAME_SIZES = [2048, 4096] as const;

export const MAX_MTU = FRAME_SIZES[1] - FRAME_OVERHEAD;

/** In milliseconds: the kernel frees a closed socket's queue and locked memory late, so we wait this long. */
const RELEASE_TIME = 2000;
const RETRY_INTERVAL = 20;

/** The frames that all of one worker's AF_XDP sockets share, so that a packet leaves from where it arrived. */
export class Umem {
  readonly memory: Uint8Array;
  readonly #native: NativeUmem;

  constructor(queues: number, mtu: number) {
    const frameBytes = FRAME_SIZES.find((bytes) => mtu + FRAME_OVERHEAD <= bytes) ?? FRAME_SIZES[1];
    const frames = queues * FRAMES_PER_QUEUE + PORT_BATCH;
    this.memory = new Uint8Array(new SharedArrayBuffer(frames * frameBytes + MARGIN));
    this.#native = new (xdpAddon().XdpUmem)(this.memory, frameBytes);
  }

  /** Returns undefined if the driver cannot receive straight into our memory. */
  tryZeroCopy(device: number, queue: number): number | undefined {
    try {
      return whenReleased(['EBUSY'], () => this.#native.open(device, queue, true));
    } catch (error) {
      // Drivers refuse with all kinds of errors, and any other cause will stop copy mode too.
      if (codeOf(error) === undefined || codeOf(error) === 'EBUSY') throw error;
      return undefined;
    }
  }

  openCopying(device: number, queue: number): number {
    return whenReleased(['EBUSY', 'ENOBUFS'], () => this.#native.open(device, queue, false));
  }

  discard(): void {
    this.#native.discard();
  }

  close(): void {
    this.#native.close();
  }
}

function whenReleased(codes: readonly (string | undefined)[], open: () => number): number {
  const neverWoken = new Int32Array(new SharedArrayBuffer(4));
  for (let waited = 0; ; waited += RETRY_INTERVAL) {
    try {
      return open();
    } catch (error) {
      if (!codes.includes(codeOf(error)) || waited >= RELEASE_TIME) throw error;
    }
    Atomics.wait(neverWoken, 0, 0, RETRY_INTERVAL);
  }
}
