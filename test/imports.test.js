import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

/** From the ground up, as docs/dev/architecture.md lists them. */
const FLOORS = [
  ['base', 'net', 'media'],
  ['engine', 'protocols', 'capture', 'config'],
  ['userplane', 'policy'],
  ['pdf', 'ggsn'],
  ['tools', 'lab', 'admin'],
  ['cli', 'index.ts'],
];

/** Each protocol and each tool counts as a folder of its own. */
const folderOf = (file) => /^(?:(?:protocols|tools)\/)?[^/]+/.exec(file)[0];
const floorOf = (file) => FLOORS.findIndex((folders) => folders.includes(file.split('/')[0]));

/** Static, dynamic and type-only imports alike. */
function importsOf(file, text) {
  const found = text.matchAll(/(?:from |import ?\(?)'(\.[^']*)\.js'/g);
  return [...found].map(([, path]) => `${normalize(join(dirname(file), path))}.ts`);
}

function findCircle(graph) {
  const cleared = new Set();
  const visit = (node, path) => {
    if (path.includes(node)) return [...path.slice(path.indexOf(node)), node];
    if (cleared.has(node)) return undefined;
    cleared.add(node);
    return (graph.get(node) ?? []).map((next) => visit(next, [...path, node])).find(Boolean);
  };
  return [...graph.keys()].map((node) => visit(node, [])).find(Boolean);
}

function faultsOf(sources) {
  const files = new Map(Object.entries(sources).map(([file, text]) => [file, importsOf(file, text)]));
  const folders = new Map();
  const faults = [];
  for (const [file, targets] of files) {
    if (floorOf(file) < 0) faults.push(`${file} is on no floor`);
    for (const target of targets.filter((target) => folderOf(target) !== folderOf(file))) {
      folders.set(folderOf(file), [...new Set([...(folders.get(folderOf(file)) ?? []), folderOf(target)])]);
      if (floorOf(target) > floorOf(file)) faults.push(`${file} imports ${target} from above`);
      if ([file, target].map(folderOf).sort().join() === 'ggsn,pdf')
        faults.push(`${file} imports the other server`);
    }
  }
  return [...faults, ...[files, folders].flatMap((graph) => findCircle(graph)?.join(' > ') ?? [])];
}

test('no import runs up a floor or in a circle', (t) => {
  const files = readdirSync(SOURCE, { recursive: true }).filter((file) => file.endsWith('.ts'));
  t.true(files.includes('index.ts'));
  t.deepEqual(
    faultsOf(Object.fromEntries(files.map((file) => [file, readFileSync(join(SOURCE, file), 'utf8')]))),
    [],
  );
});

test('the check finds each kind of fault', (t) => {
  t.deepEqual(faultsOf({ 'net/a.ts': "await import('../engine/b.js')" }), [
    'net/a.ts imports engine/b.ts from above',
  ]);
  t.deepEqual(faultsOf({ 'net/a.ts': "import type { B } from './b.js'", 'net/b.ts': "import './a.js'" }), [
    'net/a.ts > net/b.ts > net/a.ts',
  ]);
  t.deepEqual(
    faultsOf({
      'protocols/gtp/a.ts': "import '../cops/b.js'",
      'protocols/cops/c.ts': "import '../gtp/d.js'",
    }),
    ['protocols/gtp > protocols/cops > protocols/gtp'],
  );
  t.deepEqual(faultsOf({ 'pdf/a.ts': "import '../ggsn/b.js'" }), ['pdf/a.ts imports the other server']);
  t.deepEqual(faultsOf({ 'misc/a.ts': '' }), ['misc/a.ts is on no floor']);
});
