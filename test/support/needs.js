import { spawnSync } from 'node:child_process';
import { networkInterfaces } from 'node:os';
import test from 'ava';
import { loadAddon } from '../../dist/engine/addon.js';

const succeeds = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;

const hasProgram = (name) => succeeds('sh', '-c', 'command -v "$0"', name);

const SPECIAL_NEEDS = {
  addon: () => loadAddon() !== undefined,
  dpdk: () => succeeds('pkg-config', '--exists', 'libdpdk'),
  ipv6: () => networkInterfaces().lo?.some(({ address }) => address === '::1') === true,
  libfuzzer: () => succeeds('sh', '-c', 'ls "$(clang++ -print-runtime-dir)"/libclang_rt.fuzzer*'),
  namespaces: () => succeeds('unshare', '--net', '--mount', 'ip', 'tuntap', 'add', 'mode', 'tun'),
  // support/tshark.js hands it frames through text2pcap.
  tshark: () => ['tshark', 'text2pcap'].every(hasProgram),
};

const known = new Map();

function isMet(need) {
  if (!known.has(need)) {
    known.set(need, SPECIAL_NEEDS[need]?.() ?? hasProgram(need));
  }
  return known.get(need);
}

/**
 * ava's `test`, for tests that need programs, the `addon`, `dpdk`, `ipv6` on loopback or network `namespaces`.
 * Where one is missing they are skipped by name, except in CI, where they fail.
 */
export function testNeeding(...needs) {
  const missing = needs.filter((need) => !isMet(need)).join(', ');
  if (missing === '') return test;
  const skipOrFail = (title) => {
    if (process.env.CI) test(title, (t) => t.fail(`missing: ${missing}`));
    else test.skip(`${title} (needs ${missing})`, () => {});
  };
  return Object.assign(skipOrFail, { serial: skipOrFail });
}
