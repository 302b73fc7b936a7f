import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import test from 'ava';

const ROOT = new URL('../', import.meta.url);
const PAGES = ['README.md', ...readdirSync(new URL('docs', ROOT)).map((name) => `docs/${name}`)].filter(
  (name) => name.endsWith('.md'),
);

const textOf = (url) => readFileSync(url, 'utf8');

function runExamples(page, edit = (code) => code) {
  const examples = [...textOf(new URL(page, ROOT)).matchAll(/^```js\n(.*?)^```$/gms)].map(([, code]) => code);
  const input = edit(examples.join('\n'));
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
      const isSound =
        existsSync(target) && (!target.hash || anchorsOf(target).includes(target.hash.slice(1)));
      return isSound ? [] : `${page}: ${link}`;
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
