// Follows a guide: runs its `sh` blocks word for word in one shell, and compares its `text` blocks with the output.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { temporaryDirectory } from '../support/files.js';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** A network with no route out, a /run of its own for `ip netns`, and no process that outlives the shell. */
const ISOLATION = [
  ...['unshare', '--net', '--mount', '--pid', '--mount-proc', '--kill-child'],
  ...['sh', '-c', 'mount -t tmpfs tmpfs /run && ip link set lo up && exec "$@"', 'sh'],
];

const blocksOf = (page, language) =>
  [...page.matchAll(/^```(\w*)\n(.*?)^```$/gms)]
    .filter(([, tag]) => tag === language)
    .map(([, , text]) => text);

/** In shown output, `…` stands for any text, and the amount of white space does not count. */
function patternOf(shown) {
  const literal = (text) => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replace(/\s+/g, '\\s+');
  const parts = shown.split('…').map((part) => literal(part.trim()));
  return new RegExp(parts.join('.*?'), 's');
}

/** Runs commands as a reader would in the clone. They must succeed. */
export function runShell(t, script, { isolated = false } = {}) {
  const home = temporaryDirectory(t);
  const bin = join(home, 'bin');
  mkdirSync(bin);
  symlinkSync(join(ROOT, 'dist/cli/main.js'), join(bin, 'sblp-gate'));
  // npm puts the packages' programs on the path, and one of ava's dependencies has an `nft` of its own.
  const system = process.env.PATH.split(':').filter((folder) => !folder.includes('node_modules'));
  // The environment is bare so that no proxy setting reaches curl.
  const env = { PATH: [bin, dirname(process.execPath), ...system].join(':'), HOME: home, TMPDIR: home };
  const [program, ...args] = [
    ...(isolated ? ISOLATION : []),
    'bash',
    '--norc',
    '-euo',
    'pipefail',
    '-c',
    script,
  ];
  const options = { cwd: ROOT, env, encoding: 'utf8', timeout: 150_000, killSignal: 'SIGKILL' };
  const { status, stdout, stderr } = spawnSync(program, args, options);
  t.is(status, 0, stdout + stderr);
  return { stdout, home };
}

/** Returns the standard output, and a reader of the files in the directory that the guide made with `mktemp`. */
export function followGuide(t, name, options) {
  const page = readFileSync(join(ROOT, 'docs/guide', name), 'utf8');
  const { stdout, home } = runShell(t, blocksOf(page, 'sh').join(''), options);
  for (const shown of blocksOf(page, 'text')) t.regex(stdout, patternOf(shown));
  const directory = readdirSync(home).find((entry) => entry.startsWith('tmp.'));
  return { stdout, read: (file) => readFileSync(join(home, directory, file), 'utf8') };
}
