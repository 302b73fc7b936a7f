import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import test from 'ava';

const ROOT = new URL('../', import.meta.url);
const filesIn = (folder) =>
  readdirSync(new URL(folder, ROOT), { recursive: true })
    .map((name) => `${folder}/${name}`)
    .filter((path) => statSync(new URL(path, ROOT)).isFile());
const PAGES = ['README.md', ...filesIn('docs').filter((name) => name.endsWith('.md'))];

const textOf = (url) => readFileSync(url, 'utf8');

function runExamples(page, edit = (code) => code) {
  const examples = [...textOf(new URL(page, ROOT)).matchAll(/^```js\n(.*?)^```$/gms)].map(([, code]) => code);
  // The lab's examples need servers, so test/lab/lab-page.test.js runs them.
  const input = edit(examples.filter((code) => !code.includes('sblp-gate/lab')).join('\n'));
  const options = { cwd: ROOT, input, encoding: 'utf8', timeout: 60_000 };
  return { input, ...spawnSync(process.execPath, ['--input-type=module'], options) };
}

/** As GitHub makes them of headings. */
function anchorsOf(url) {
  return [...textOf(url).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('the examples in docs/library.md run, and their assertions hold', (t) => {
  const { input, status, stderr } = runExamples('docs/library.md');
  t.regex(input, /assert\./);
  t.is(status, 0, stderr);
});

test("the README's example gives what its comments say", (t) => {
  const shown = /^(.*); \/\/ '(.*)'$/gm;
  const { input, stdout } = runExamples('README.md', (code) =>
    code.replace(shown, "console.log($1 === '$2');"),
  );
  t.is(stdout, 'true\ntrue\n', input);
});

test('every link leads to a file, and to a heading in it', (t) => {
  const broken = PAGES.flatMap((page) =>
    [...textOf(new URL(page, ROOT)).matchAll(/\]\((?!https:)([^)]+)\)/g)].flatMap(([, link]) => {
      const target = new URL(link, new URL(page, ROOT));
      const isValid =
        existsSync(target) && (!target.hash || anchorsOf(target).includes(target.hash.slice(1)));
      return isValid ? [] : `${page}: ${link}`;
    }),
  );
  t.deepEqual(broken, []);
});

test('the README lists every page', (t) => {
  const readme = textOf(new URL('README.md', ROOT));
  t.deepEqual(
    PAGES.slice(1).filter((page) => !readme.includes(`(${page})`)),
    [],
  );
});

test('every source path and page that the docs or the source name exists', (t) => {
  const sources = ['src', 'native', 'bench/src', 'bench/peers', 'test', 'examples', 'schemas', '.ci'].flatMap(
    filesIn,
  );
  // The frozen copies in test/release/ name the pages of their own release.
  const files = [...PAGES, ...sources].filter((file) => !/^test\/release\/\w+\/|\.pcap$/.test(file));
  const named =
    /(?<![\w./-])(?:\.\.\/)*((?:src|native|docs|bench\/(?:src|peers)|test)\/[\w./-]*(?:\.(?:ts|js|h|cc|md|svg|png)\b|\/(?=`)))/g;
  const missing = files.flatMap((file) =>
    [...textOf(new URL(file, ROOT)).matchAll(named)]
      .filter(
        ([whole, path]) =>
          !existsSync(new URL(path, ROOT)) && !existsSync(new URL(whole, new URL(file, ROOT))),
      )
      .map(([, path]) => `${file}: ${path}`),
  );
  t.deepEqual(missing, []);
});

test('each ratio on the performance page is that of the figures printed beside it', (t) => {
  const tables = textOf(new URL('docs/performance.md', ROOT)).match(/^\|.*\| Ratio \|.*\n(\|.*\n)+/gm);
  const figure = (cell) => Number(cell.replaceAll(',', ''));
  for (const table of tables) {
    const [heads, , ...rows] = table
      .trim()
      .split('\n')
      .map((line) => line.split('|').map((cell) => cell.trim()));
    for (const row of rows) {
      for (const [column, printed] of row.entries()) {
        if (heads[column] !== 'Ratio' || printed === '') continue;
        const ratio = figure(row[heads.indexOf('Ours')]) / figure(row[column - 1]);
        t.is(ratio.toFixed(printed.split('.')[1]?.length ?? 0), printed, row.join(' '));
      }
    }
  }
});
