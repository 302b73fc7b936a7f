// Run by .ci/install as `node servers.js COMMAND ENGINE`: what the installed package serves from its files.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';

const [command, engine] = process.argv.slice(2);

async function readyLine(server) {
  for await (const line of createInterface(server.stdout)) return line;
  assert.fail('the server ended before it was ready');
}

/** Fetches a page, and all that it and its scripts name. */
async function fetchAll(url, seen = new Set()) {
  if (seen.has(url.href) || url.hostname !== '127.0.0.1') return seen;
  seen.add(url.href);
  const response = await fetch(url);
  assert.equal(response.status, 200, url.href);
  const links = /(?:src="|href="|^import .*')([^"']+\.(?:js|css|svg))["']/gm;
  for (const [, path] of (await response.text()).matchAll(links)) await fetchAll(new URL(path, url), seen);
  return seen;
}

const flags = '--gn 127.77.0.1 --pool 10.45.0.0/24 --gi-udp 127.77.0.1:5000=127.77.0.1:5001';
const ggsn = spawn(command, ['ggsn', ...flags.split(' '), '--admin', '127.0.0.1:0'], {
  stdio: ['ignore', 'pipe', 'inherit'],
});
try {
  const ready = await readyLine(ggsn);
  assert.match(ready, new RegExp(` engine=${engine} `));
  const fetched = await fetchAll(new URL(`http://${/127\.0\.0\.1:\d+/.exec(ready)}/`));
  assert.ok([...fetched].some((url) => url.endsWith('.js')));
} finally {
  ggsn.kill();
}

const example = join(realpathSync(command), '../../../examples/policy.yaml');
const [, schema] = /\$schema=(.*)/.exec(readFileSync(example, 'utf8'));
assert.ok(JSON.parse(readFileSync(join(dirname(example), schema), 'utf8')).properties.ues);
