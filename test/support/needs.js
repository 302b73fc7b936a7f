import { spawnSync } from 'node:child_process';
import test from 'ava';
import { loadAddon } from '../../dist/engine/addon.js';

const succeeds = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;

const SPECIAL_NEEDS = {
  addon: () => loadAddon() !== undefined,
  dpdk: () => succeeds('pkg-config', '--exists', 'libdpdk'),
  namespaces: () => succeeds('unshare', '--net', 'ip', 'tuntap', 'add', 'mode', 'tun'),
};

const known = new Map();

function isMet(need) {
  if (!known.has(need)) {
    known.set(need, SPECIAL_NEEDS[need]?.() ?? succeeds('sh', '-c', 'command -v "$0"', need));
  }
  return known.get(need);
}

/**
 * ava's `test`, for tests that need programs, the `addon`, `dpdk` or network `namespaces`.
 * Where one is missing they are skipped by name, except in CI, where they fail.
 */
export function testNeeding(...needs) {
  const missing = needs.filter((need) => !isMet(need)).join(', ');
  if (missing === '') return test;
  const standIn = (title) => {
    if (process.env.CI) test(title, (t) => t.fail(`missing: ${missing}`));
    else test.skip(`${title} (needs ${missing})`, () => {});
  };
  return Object.assign(standIn, { serial: standIn });
}
