// Parsers with deliberate bugs, each behind a length that must be right.
import { InputError } from '../../dist/base/errors.js';
import { COPS_PR } from './formats.js';

/** `bug` is reached by an object whose contents are shorter than the seed's. */
const faulty = (bug) => ({
  format: COPS_PR,
  seeds: () => [Buffer.from('0008040100030000', 'hex')],
  refusal: InputError,
  check(bytes) {
    if (bytes.length !== 8 || bytes.readUInt16BE(0) > 8) throw new InputError('it is not one object');
    if (bytes.readUInt16BE(0) === 6) bug(bytes.subarray(4, 6));
  },
});

const recurse = () => recurse() + 1;

export const TARGETS = {
  overread: faulty((contents) => contents.readUInt32BE(0)),
  recursion: faulty(recurse),
  loop: faulty((contents) => {
    while (contents.length > 0);
  }),
  hoard: faulty((contents) => {
    for (const kept = []; contents.length > 0; ) kept.push(new Array(1e5).fill(0.5));
  }),
};
