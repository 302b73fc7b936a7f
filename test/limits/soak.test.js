import test from 'ava';
import { growthsOf } from '../../bench/dist/soak/growth.js';
import { soak } from '../../bench/dist/soak/measure.js';

const grown = (readings) => growthsOf(readings).flatMap(({ name, isFlat }) => (isFlat ? [] : name));

test('calls under traffic leave no state, descriptor or table use behind', async (t) => {
  const readings = await soak({ calls: 200, standing: 32, stages: 2, rest: 0 }, { progress() {} });
  t.like(readings, [
    { calls: 100, packets: 400 },
    { calls: 200, packets: 800 },
  ]);
  // In so short a run, memory still grows with the code that is being compiled.
  t.deepEqual(
    grown(readings).filter((name) => !/heap|resident/.test(name)),
    [],
  );
});

test('one small object a call, one descriptor or one line of the table counts as growth', (t) => {
  const footprint = { heap: 20e6, external: 2e6, resident: 100e6, descriptors: 25 };
  const first = { calls: 50_000, tableBytes: 256, ggsn: footprint, pdf: footprint };
  const last = {
    calls: 200_000,
    tableBytes: 256 + 64,
    ggsn: { ...footprint, descriptors: 26, resident: 150e6 },
    pdf: { ...footprint, heap: 20e6 + 150_000 * 16 },
  };
  t.deepEqual(grown([first, first]), []);
  t.deepEqual(grown([first, last]), [
    'GGSN resident, bytes',
    'GGSN descriptors',
    'PDF heap, bytes',
    'Table, bytes',
  ]);
});
