import type { Direction } from '../../net/filter.js';

/** A traced packet, with its verdict code and the table's numbers for its rule and tunnel. */
export interface TraceRecord {
  readonly direction: Direction;
  /** In milliseconds, by `systemClock`. */
  readonly time: number;
  readonly code: number;
  readonly rule: number;
  /** The rule's serial, since its number may be another's by the time that the record is read. */
  readonly serial: number;
  readonly tunnel: number;
  readonly wireLength: number;
  readonly bytes: Uint8Array;
}

/**
 * Word offsets in the ring's header, and its size in bytes. The writer's and the reader's positions lie on
 * different cache lines.
 */
const enum Header {
  written = 0,
  missed = 1,
  read = 16,
  bytes = 128,
}

/** Offsets in a record, whose packet follows. */
const enum Field {
  length = 0,
  wireLength = 4,
  time = 8,
  rule = 16,
  serial = 20,
  tunnel = 24,
  missed = 28,
  code = 32,
  isUplink = 33,
  packet = 40,
}

/** In place of a length: the next record is at the start of the ring. */
const WRAP = -1;

/** A power of two, so that positions may overflow. */
const CAPACITY = 1 << 22;

/**
 * A single-producer, single-consumer ring from one worker to the main thread. The writer never waits, and
 * counts the packets for which there is no room. A record is published only when complete, so a replacement
 * worker can continue the ring of one that died.
 */
export class TraceRing {
  readonly memory: SharedArrayBuffer;
  readonly #header: Int32Array;
  readonly #data: Uint8Array;
  readonly #view: DataView;
  #missedSeen = 0;

  constructor(memory = new SharedArrayBuffer(Header.bytes + CAPACITY)) {
    this.memory = memory;
    this.#header = new Int32Array(memory, 0, Header.bytes / 4);
    this.#data = new Uint8Array(memory, Header.bytes);
    this.#view = new DataView(memory, Header.bytes);
  }

  /** Whether a packet of that length fits. If not, it counts as missed. */
  admits(length: number): boolean {
    const used = (this.#header[Header.written] - Atomics.load(this.#header, Header.read)) | 0;
    // Needs twice the record's size, since up to that much is skipped when the ring wraps.
    if (used + 2 * sizeOf(length) <= CAPACITY) return true;
    this.#header[Header.missed]++;
    return false;
  }

  /** Call only after `admits` has returned true for the packet's length. */
  write(record: TraceRecord): void {
    const view = this.#view;
    const size = sizeOf(record.bytes.length);
    let position = this.#header[Header.written];
    const left = CAPACITY - offsetOf(position);
    if (left < size) {
      view.setInt32(offsetOf(position), WRAP);
      position += left;
    }
    const at = offsetOf(position);
    view.setInt32(at + Field.length, record.bytes.length);
    view.setInt32(at + Field.wireLength, record.wireLength);
    view.setFloat64(at + Field.time, record.time);
    view.setInt32(at + Field.rule, record.rule);
    view.setInt32(at + Field.serial, record.serial);
    view.setInt32(at + Field.tunnel, record.tunnel);
    view.setInt32(at + Field.missed, this.#header[Header.missed]);
    view.setUint8(at + Field.code, record.code);
    view.setUint8(at + Field.isUplink, Number(record.direction === 'uplink'));
    this.#data.set(record.bytes, at + Field.packet);
    Atomics.store(this.#header, Header.written, position + size);
  }

  /** Returns the oldest record. Its bytes stay valid until `pass` is called. */
  peek(): TraceRecord | undefined {
    const position = this.#oldest();
    if (position === undefined) return undefined;
    const view = this.#view;
    const at = offsetOf(position);
    return {
      direction: view.getUint8(at + Field.isUplink) ? 'uplink' : 'downlink',
      time: view.getFloat64(at + Field.time),
      code: view.getUint8(at + Field.code),
      rule: view.getInt32(at + Field.rule),
      serial: view.getInt32(at + Field.serial),
      tunnel: view.getInt32(at + Field.tunnel),
      wireLength: view.getInt32(at + Field.wireLength),
      bytes: this.#data.subarray(at + Field.packet, at + Field.packet + view.getInt32(at + Field.length)),
    };
  }

  /** Gives the oldest record's room back to the writer. */
  pass(): void {
    const position = this.#oldest();
    if (position === undefined) return;
    const size = sizeOf(this.#view.getInt32(offsetOf(position) + Field.length));
    Atomics.store(this.#header, Header.read, position + size);
  }

  /** The packets missed since the last call and before the oldest record, or until now if there is none. */
  takeMissed(): number {
    // Read before looking for a record. Otherwise it could include misses that follow a record written
    // meanwhile.
    const untilNow = Atomics.load(this.#header, Header.missed);
    const position = this.#oldest();
    const total = position === undefined ? untilNow : this.#view.getInt32(offsetOf(position) + Field.missed);
    const missed = (total - this.#missedSeen) >>> 0;
    this.#missedSeen = total;
    return missed;
  }

  #oldest(): number | undefined {
    const position = this.#header[Header.read];
    if (position === Atomics.load(this.#header, Header.written)) return undefined;
    const at = offsetOf(position);
    return this.#view.getInt32(at) === WRAP ? position + CAPACITY - at : position;
  }
}

function offsetOf(position: number): number {
  return position & (CAPACITY - 1);
}

function sizeOf(length: number): number {
  return (Field.packet + length + 7) & ~7;
}
