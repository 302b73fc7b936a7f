// Captures laid out field by field, for the shapes that Wireshark's programs read but do not write.

import { readCapture } from '../../dist/capture/reader.js';
import { savedFile } from '../support/files.js';

/** Writers for one byte order, `LE` or `BE`. */
export function formats(order) {
  const integer = (size) => (value) => {
    const bytes = Buffer.alloc(size);
    bytes[`writeUInt${order}`](value, 0, size);
    return bytes;
  };
  const [short, word] = [integer(2), integer(4)];
  const long = (value) => {
    const bytes = Buffer.alloc(8);
    bytes[`writeBigInt64${order}`](value);
    return bytes;
  };
  const pad = (bytes) => Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);
  const block = (type, ...fields) => {
    const body = pad(Buffer.concat(fields));
    return Buffer.concat([word(type), word(body.length + 12), body, word(body.length + 12)]);
  };
  const stamped = (ticks, frame) => [
    ...[ticks >> 32n, ticks & 0xffffffffn, frame.length, frame.length].map(Number).map(word),
    frame,
  ];
  return {
    word,
    long,
    block,
    header: (linkType, magic = 0xa1b2c3d4) =>
      Buffer.concat([word(magic), short(2), short(4), long(0n), word(65535), word(linkType)]),
    record: (seconds, fraction, frame, wireLength = frame.length) =>
      Buffer.concat([...[seconds, fraction, frame.length, wireLength].map(word), frame]),
    section: () => block(0x0a0d0d0a, word(0x1a2b3c4d), short(1), short(0), long(-1n)),
    option: (code, value) => Buffer.concat([short(code), short(value.length), pad(value)]),
    link: (linkType, snapLength, ...options) =>
      block(1, short(linkType), short(0), word(snapLength), ...options),
    enhanced: (index, ticks, frame) => block(6, word(index), ...stamped(ticks, frame)),
    obsolete: (index, ticks, frame) => block(2, short(index), short(7), ...stamped(ticks, frame)),
    simple: (wireLength, frame) => block(3, word(wireLength), frame),
  };
}

/** Everything that the reader gives, warns of and throws. */
export async function readAll(path) {
  const read = { frames: [], warnings: [], error: undefined };
  try {
    for await (const run of readCapture(path, { warn: (text) => read.warnings.push(text) }))
      read.frames.push(...run);
  } catch (error) {
    read.error = error;
  }
  return read;
}

export const saved = (t, bytes, name = 'capture') => savedFile(t, name, bytes);
