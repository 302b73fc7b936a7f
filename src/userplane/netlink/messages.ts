import { getSystemErrorName } from 'node:util';
import { padded } from '../../base/bytes.js';
import { ioAddon } from '../io-addon.js';

// The framing of rtnetlink(7), so that no `ip` program is needed.
// Numbers are in the host's order, which is little-endian wherever the addon builds.

export const Flag = { acknowledge: 0x4, dump: 0x300, create: 0x400, exclusive: 0x200 } as const;
export const SocketFamily = { 4: 2, 6: 10 } as const;

const REQUEST = 0x1;
const Reply = { error: 2, done: 3 } as const;
const HEADER_LENGTH = 16;

/** NLM_F_DUMP_INTR: the table changed while it was being listed, so entries may be missing. */
const INTERRUPTED = 0x10;
const ATTEMPTS = 8;

export function word(value: number): Buffer {
  return Buffer.from(Uint32Array.of(value).buffer);
}

export function attribute(type: number, value: Buffer): Buffer {
  return Buffer.concat([word((type << 16) | (4 + value.length)), value], 4 + padded(value.length));
}

export function attributesOf(bytes: Buffer = Buffer.alloc(0)): Map<number, Buffer> {
  const attributes = new Map<number, Buffer>();
  for (let at = 0; at + 4 <= bytes.length; ) {
    const length = Math.max(bytes.readUInt16LE(at), 4);
    attributes.set(bytes.readUInt16LE(at + 2) & 0x3fff, bytes.subarray(at + 4, at + length));
    at += padded(length);
  }
  return attributes;
}

/** Returns the body of each reply, or throws an error with the kernel's `code`. */
export function netlinkRequest(type: number, flags: number, parts: readonly Buffer[]): Buffer[] {
  const body = Buffer.concat(parts);
  const header = [HEADER_LENGTH + body.length, ((REQUEST | flags) << 16) | type, 0, 0].map(word);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const replies = readReplies(ioAddon().netlinkRequest(Buffer.concat([...header, body])), flags);
    if (replies !== undefined) return replies;
  }
  throw Object.assign(new Error('the kernel gave no whole answer'), { code: 'EAGAIN' });
}

/**
 * Returns undefined for an interrupted or truncated dump, which could omit a route that bypasses the gates.
 */
function readReplies(bytes: Buffer, flags: number): Buffer[] | undefined {
  const replies: Buffer[] = [];
  let isComplete = (flags & Flag.dump) !== Flag.dump;
  for (let at = 0; at < bytes.length; at += padded(bytes.readUInt32LE(at))) {
    const reply = bytes.subarray(at + HEADER_LENGTH, at + bytes.readUInt32LE(at));
    const kind = bytes.readUInt16LE(at + 4);
    if (bytes.readUInt16LE(at + 6) & INTERRUPTED) return undefined;
    isComplete ||= kind === Reply.done;
    if (kind !== Reply.error && kind !== Reply.done) replies.push(reply);
    else if (reply.readInt32LE() < 0) {
      const code = getSystemErrorName(reply.readInt32LE());
      throw Object.assign(new Error(`the kernel answered ${code}`), { code });
    }
  }
  return isComplete ? replies : undefined;
}

/** Creates an address or route that must not exist yet. Returns the function that deletes it. */
export function create(type: number, opposite: number, parts: readonly Buffer[]): () => void {
  netlinkRequest(type, Flag.acknowledge | Flag.create | Flag.exclusive, parts);
  return () => netlinkRequest(opposite, Flag.acknowledge, parts);
}
