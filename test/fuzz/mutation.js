// Mutations that know a message's structure. They mend the lengths around what they change, so that the
// damage reaches the code behind the first check of a length.
import { Random } from '../../dist/tools/bench/random.js';

/** What one UDP datagram holds. Long inputs are the ones that show work which grows too fast. */
export const LONGEST_INPUT = 65_507;

const EDGES = [0, 1, 2, 3, 4, 7, 8, 0x0f, 0x10, 0x20, 0x2e, 0x40, 0x7f, 0x80, 0x81, 0x84, 0xfe, 0xff];

/**
 * A format cuts bytes into parts. `read(bytes)` gives the first part's `head`, `body` and `size`, or nothing;
 * `write(head, body)` puts a part together again; `inner(head)` may give the format of its body.
 */
export function split(format, bytes) {
  const parts = [];
  let rest = bytes;
  while (rest.length > 0) {
    const part = format.read(rest);
    if (part === undefined) break;
    parts.push(part);
    rest = rest.subarray(part.size);
  }
  return { parts, rest };
}

export class Mutator extends Random {
  /** For each format, its parts in all the seeds. */
  #donors = new Map();

  constructor(seed) {
    super(Math.imul(seed, 0x9e3779b1) || 1);
  }

  learn(format, bytes) {
    if (format === undefined) return;
    if (!this.#donors.has(format)) this.#donors.set(format, []);
    for (const part of split(format, bytes).parts) {
      this.#donors.get(format).push(part);
      this.learn(format.inner?.(part.head), part.body);
    }
  }

  mutate(format, seed) {
    let bytes = seed;
    for (let left = this.pick([1, 1, 1, 2, 2, 4]); left > 0 && bytes.length < LONGEST_INPUT / 8; left--) {
      // Room is left for the parts around one that grows.
      bytes = this.#mutateParts(format, bytes, LONGEST_INPUT - bytes.length - this.pick([0, 8, 64]));
    }
    return Buffer.from(bytes.subarray(0, LONGEST_INPUT));
  }

  #mutateParts(format, bytes, room) {
    if (format === undefined || this.below(16) === 0) return this.#mutateOctets(bytes, room);
    const { parts, rest } = split(format, bytes);
    if (parts.length === 0) return this.#mutateOctets(bytes, room);
    const pieces = parts.map(({ head, body }) => format.write(head, body));
    const at = this.below(parts.length);
    const { head, body } = parts[at];
    const inner = format.inner?.(head);
    const donor = this.pick(this.#donors.get(format) ?? parts) ?? parts[at];
    const changeBody = () => [format.write(head, this.#mutateParts(inner, body, room))];
    const change = this.pick([
      ...Array(inner ? 32 : 5).fill(changeBody),
      () => [],
      () => [this.#repeat(pieces[at], room)],
      () => [this.pick(pieces), pieces[at]],
      () => [format.write(donor.head, donor.body), pieces[at]],
      () => [format.write(head, donor.body)],
      () => [format.write(this.#changeOctet(head), body)],
      () => [this.#nest(format, head, pieces[at], room)],
    ]);
    return Buffer.concat([...pieces.toSpliced(at, 1, ...change()), rest]);
  }

  #mutateOctets(bytes, room) {
    const start = this.below(bytes.length + 1);
    const end = Math.min(start + this.pick([1, 1, 2, 4, 16]), bytes.length);
    const replace = (middle) => Buffer.concat([bytes.subarray(0, start), middle, bytes.subarray(end)]);
    const noise = (length) => Buffer.from(Array.from({ length }, () => this.below(256)));
    return this.pick([
      ...Array(4).fill(() => this.#changeOctet(bytes)),
      () => bytes.subarray(0, start),
      () => replace(Buffer.alloc(0)),
      () => replace(noise(1 + this.below(8))),
      () => replace(Buffer.alloc(end - start, this.pick([0, 0xff]))),
      () => replace(this.#repeat(bytes.subarray(start, end), room)),
    ])();
  }

  #changeOctet(bytes) {
    const copy = Buffer.from(bytes);
    const at = this.below(copy.length);
    copy[at] = this.pick([
      this.pick(EDGES),
      this.below(256),
      copy[at] + 1,
      copy[at] - 1,
      copy[at] ^ (1 << this.below(8)),
    ]);
    return copy;
  }

  /** Mostly a few, and now and then as many as there is room for. */
  #count(size, room) {
    const most = Math.floor(room / Math.max(size, 1));
    return this.below(32) === 0 ? most : Math.min(2 + this.below(this.pick([1, 4, 20, 300])), most);
  }

  #repeat(bytes, room) {
    return Buffer.alloc(bytes.length * this.#count(bytes.length, room), bytes.length > 0 ? bytes : 0);
  }

  #nest(format, head, piece, room) {
    let nested = piece;
    const depth = Math.min(
      this.#count(head.length + 4, room),
      format.inner?.(head) === format ? Infinity : 2,
    );
    for (let level = 0; level < depth; level++) nested = format.write(head, nested);
    return nested;
  }
}
