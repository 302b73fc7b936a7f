import { readFileSync } from 'node:fs';
import test from 'ava';
import { parse } from 'yaml';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const rows = Object.values(parse(read('conformance.yaml'))).flatMap((clauses) =>
  Object.values(clauses).flat(),
);

/** The titles that a file gives to `test`, `test.serial` and `testNeeding(…)`. */
function titlesIn(path) {
  const calls = read(path).matchAll(/^(?:test|test\.serial|testNeeding\([^)]*\))\(\s*(['"])(.+?)\1,/gm);
  return [...calls].map(([, , title]) => title);
}

test('every test that the conformance map cites exists', (t) => {
  for (const [file, title] of rows) t.true(titlesIn(file).includes(title), `${file}: ${title}`);
});

test('the conformance map and the conformance page have the same choices', (t) => {
  const marked = rows.flatMap(([, , ...marks]) => marks).filter((mark) => !/^U\b/.test(mark));
  const explained = [...read('../docs/conformance.md').matchAll(/^\| (C\d+) \|/gm)].map(([, mark]) => mark);
  t.deepEqual([...new Set(marked)].sort(), explained.sort());
});
