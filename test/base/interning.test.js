import test from 'ava';
import { createInterner } from '../../dist/base/collections.js';

test('equal keys give one object, until too many others have come between', (t) => {
  const intern = createInterner((key) => ({ key }));
  const first = intern('first');
  t.is(intern('first'), first);
  for (let other = 0; other < 2000; other++) t.deepEqual(intern(`${other}`), { key: `${other}` });
  t.not(intern('first'), first);
});
