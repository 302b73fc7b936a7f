// docs/conformance.md cites tests as `[title][label]`, and defines each label as a file.
import { readFileSync } from 'node:fs';
import test from 'ava';

const PAGE = new URL('../docs/conformance.md', import.meta.url);
const text = readFileSync(PAGE, 'utf8');

/** The titles that a file gives to `test`, `test.serial` and `testNeeding(…)`. */
function titlesIn(path) {
  const source = readFileSync(new URL(path, PAGE), 'utf8');
  const calls = source.matchAll(/^(?:test|test\.serial|testNeeding\([^)]*\))\(\s*(['"])(.+?)\1,/gm);
  return [...calls].map(([, , title]) => title);
}

test('every test that the conformance page cites exists', (t) => {
  const titles = new Map(
    [...text.matchAll(/^\[(.+)\]: (.+)$/gm)].map(([, label, path]) => [label, titlesIn(path)]),
  );
  const tables = text.split('| Clause | Test | Mark |\n|---|---|---|\n').slice(1);
  for (const row of tables.flatMap((table) => table.split('\n\n')[0].split('\n'))) {
    const [, title, label] = /\| \[(.+)\]\[(.+)\] \|/.exec(row) ?? [];
    t.true(titles.get(label)?.includes(title), row);
  }
});
