import { InputError } from '../base/errors.js';

/** An interface on which frames were captured. Frames of one interface share one object. */
export interface Link {
  /** A LINKTYPE number. */
  readonly type: number;
  readonly name?: string;
  /** Whether the interface's timestamps may be finer than a microsecond. */
  readonly fineTimestamps?: boolean;
}

export interface Frame {
  readonly link: Link;
  /** The time since 1970, in two numbers because one double lacks the precision for nanoseconds. */
  readonly seconds: number;
  readonly nanoseconds: number;
  /** What was captured, from the link layer on. */
  readonly bytes: Buffer;
  /** More than `bytes.length` if the snap length cut the frame. */
  readonly wireLength: number;
}

/** The largest snap length of libpcap. */
export const SNAP_LENGTH = 0x40000;

/** The most octets buffered for one record, whatever length a damaged file claims. */
export const MAX_RECORD_LENGTH = 16 << 20;

/** A capture file format, seen as a series of records that each start with their length. */
export interface RecordDecoder {
  /** How many octets `lengthOf` needs. */
  readonly prefixLength: number;
  /** Whether the file's header has been read. */
  readonly started: boolean;
  lengthOf(view: DataView, offset: number): number;
  /** `view` covers the same memory as `bytes`. Returns nothing for a record that holds no frame. */
  decode(bytes: Buffer, view: DataView, offset: number, length: number): Frame | undefined;
}

export function checkLength(length: number, what: string, maximum: number): number {
  if (length <= maximum) return length;
  throw new InputError(`${what} claims ${length} octets, and the limit is ${maximum}: the file is damaged`);
}

export function millisecondsBetween(earlier: Frame, later: Frame): number {
  return (later.seconds - earlier.seconds) * 1e3 + (later.nanoseconds - earlier.nanoseconds) / 1e6;
}
