import { deserialize, serialize } from 'node:v8';
import { InputError } from '../../base/errors.js';
import type { Prefix } from '../../net/prefix.js';

/** Selects the packets to trace: those that match any of the three lists. */
export interface Subject {
  /** For the destination on the downlink, and the source on the uplink. */
  readonly prefixes: readonly Prefix[];
  readonly teids: readonly number[];
  /** The tunnel numbers of contexts. A packet matches if one of their rules decided it. */
  readonly tunnels: readonly number[];
}

const enum Header {
  /** Odd while the subject is being written. */
  version = 0,
  length = 1,
  bytes = 8,
}

const CAPACITY = 1 << 16;

/**
 * A `Subject` in shared memory, under a sequence lock. It is not sent as a message, because that could reach
 * a worker later than a new context's first packet.
 */
export class SharedSubject {
  readonly memory: SharedArrayBuffer;
  readonly #header: Int32Array;
  readonly #content: Buffer;
  #version = 0;
  #subject: Subject = { prefixes: [], teids: [], tunnels: [] };

  constructor(memory = new SharedArrayBuffer(Header.bytes + CAPACITY)) {
    this.memory = memory;
    this.#header = new Int32Array(memory, 0, Header.bytes / 4);
    this.#content = Buffer.from(memory, Header.bytes);
  }

  write(subject: Subject): void {
    const bytes = serialize(subject);
    if (bytes.length > CAPACITY) throw new InputError('the UE has too many addresses and contexts to trace');
    if (bytes.equals(this.#content.subarray(0, this.#header[Header.length]))) return;
    Atomics.add(this.#header, Header.version, 1);
    this.#header[Header.length] = bytes.copy(this.#content);
    Atomics.add(this.#header, Header.version, 1);
  }

  /** Never waits: during a write it gives the subject as it was. */
  read(): Subject {
    const version = Atomics.load(this.#header, Header.version);
    if (version === this.#version || version & 1) return this.#subject;
    const bytes = Buffer.from(this.#content.subarray(0, this.#header[Header.length]));
    // Adding zero, unlike a load, cannot overtake the copy above on ARM64.
    if (Atomics.add(this.#header, Header.version, 0) !== version) return this.#subject;
    this.#version = version;
    this.#subject = deserialize(bytes);
    return this.#subject;
  }
}
