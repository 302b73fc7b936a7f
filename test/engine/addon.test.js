import { readFileSync } from 'node:fs';
import { loadAddon } from '../../dist/engine/addon.js';
import { PacketBatch } from '../../dist/engine/batch.js';
import { layoutHeader } from '../../dist/engine/layout-header.js';
import { VerdictCode } from '../../dist/engine/verdicts.js';
import { InputError, parsePacket } from '../../dist/index.js';
import { testNeeding } from '../support/needs.js';
import { smallEngine } from './engines.js';

const test = testNeeding('addon');

function regionsOfTable() {
  const { memory, counters } = smallEngine().addReader();
  return { ...memory, counters };
}

test("the addon's layout constants are those of the source; if not, run npm run generate", (t) => {
  t.is(readFileSync(new URL('../../native/layout_constants.h', import.meta.url), 'utf8'), layoutHeader());
});

test('every kernel can be forced, and no other', (t) => {
  const { isas: kernels } = loadAddon();
  t.is(kernels.at(-1), 'portable');
  for (const kernel of kernels) t.like(smallEngine({ kernel }), { classifier: 'native', kernel });
  t.throws(() => smallEngine({ kernel: 'mmx' }), { instanceOf: InputError, message: /"mmx" is not one/ });
});

test('a Classifier is not made of wrong arguments', (t) => {
  const { Classifier } = loadAddon();
  const regions = regionsOfTable();
  const refused = (changes, message) =>
    t.throws(() => new Classifier({ ...regions, ...changes }, 'portable'), { message });
  for (const name of ['heap', 'tunnels', 'rules', 'counters']) {
    for (const wrong of [[], 7, new Uint8Array(2 ** 20), regions[name].subarray(0, 4)]) {
      refused({ [name]: wrong }, new RegExp(`^${name} is not`));
    }
    refused({ [name]: undefined }, /./);
  }
  refused({ heap: new Int32Array(new SharedArrayBuffer(4096)) }, /holds no table/);
  t.throws(() => new Classifier());
  t.throws(() => new Classifier(regions, 'mmx'), { instanceOf: RangeError });
});

test('match and count refuse wrong arguments', (t) => {
  const classifier = new (loadAddon().Classifier)(regionsOfTable(), 'portable');
  const { data, columns } = new PacketBatch('downlink', new Uint8Array(64));
  for (const method of ['match', 'count']) {
    t.throws(() => classifier[method](), { message: /^data is not/ });
    t.throws(() => classifier[method](columns, columns, 1, false), { message: /^data is not/ });
    t.throws(() => classifier[method](data, columns.subarray(1), 1, false), { message: /^columns is not/ });
    for (const count of [-1, 257, Number.NaN, '1', undefined]) {
      t.throws(() => classifier[method](data, columns, count, false), { message: /^count is not/ });
    }
    t.throws(() => classifier[method].call({}, data, columns, 1, false), { instanceOf: TypeError });
  }
});

test('a packet that lies outside its batch is malformed', (t) => {
  const { bytes } = parsePacket('udp 192.0.2.1:9 > 10.45.0.2:9');
  const places = [
    [0, 28],
    [0, 29],
    [28, 28],
    [-1, 28],
    [0, -1],
    [2 ** 31 - 1, 2 ** 31 - 1],
  ];
  for (const kernel of loadAddon().isas) {
    const batch = new PacketBatch('downlink', new Uint8Array(bytes));
    for (const [offset, length] of places) batch.add(offset, length, 0);
    smallEngine({ kernel }).enforcer.match(batch);
    t.deepEqual(
      [...batch.verdicts.subarray(0, batch.count)],
      [VerdictCode.unknownUe, ...Array(5).fill(VerdictCode.malformed)],
    );
  }
});
