// Values that the addon should not be given.
import { openSync } from 'node:fs';

const NEVER_OPENED = 100_000;
const ARRAYS = [Uint8Array, Int32Array, Float64Array];
const FILE = openSync(process.execPath, 'r');

function detached(Type) {
  const array = new Type(4096);
  structuredClone(array.buffer, { transfer: [array.buffer] });
  return array;
}

function hostile() {
  const refuse = () => {
    throw new Error('this object gives nothing');
  };
  return new Proxy({}, { get: refuse });
}

/** No argument of any kind can be one of these, unless it is a flag or a name. */
const NEVER_RIGHT = {
  null: null,
  text: '1',
  bigint: 1n,
  symbol: Symbol('wrong'),
  list: [1],
  hostile: hostile(),
  negative: -1,
  nan: Number.NaN,
  infinite: Infinity,
  huge: 2 ** 31,
  safest: 2 ** 53,
  view: new DataView(new ArrayBuffer(64)),
};

export const isStrict = (right) => typeof right !== 'boolean' && typeof right !== 'string';

export function mustRefuse(label, right) {
  if (label in NEVER_RIGHT) return isStrict(right);
  if (ArrayBuffer.isView(right)) return !label.includes(right.constructor.name);
  return Number.isInteger(right) && label === 'fraction';
}

/** These are right in some places. Small numbers are left out, since they are Node's own descriptors. */
function doubtful() {
  const values = {
    undefined: undefined,
    object: {},
    function() {},
    long: 'x'.repeat(1e5),
    unopened: NEVER_OPENED,
    fraction: 0.5,
    greatest: 2 ** 31 - 1,
    file: FILE,
  };
  for (const Type of ARRAYS) {
    values[`empty ${Type.name}`] = new Type(0);
    values[`short ${Type.name}`] = new Type(3);
    values[`detached ${Type.name}`] = detached(Type);
  }
  return values;
}

export const wrongValues = () => ({ ...NEVER_RIGHT, ...doubtful() });
