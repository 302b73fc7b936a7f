import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';

export const HOW_TO_INSTALL_DPDK = 'apt-get install libdpdk-dev pkg-config g++';

/** Gives nothing if DPDK is not installed. */
export function dpdkVersion(): string | undefined {
  const { status, stdout } = spawnSync('pkg-config', ['--modversion', 'libdpdk'], { encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

/** Compiles `bench/peers/<name>.cc` for this processor if it has changed, and returns the program's path. */
export function buildHarness(name: string): string {
  const pathOf = (file: string) => fileURLToPath(new URL(`../../${file}`, import.meta.url));
  const [source, program] = [`peers/${name}.cc`, `build/${name}`].map(pathOf);
  const headers = readdirSync(pathOf('peers'))
    .filter((file) => file.endsWith('.h'))
    .map((file) => pathOf(`peers/${file}`));
  const changed = (path: string) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changed(program) > Math.max(...[source, ...headers].map(changed))) return program;
  const flags = execFileSync('pkg-config', ['--cflags', '--libs', 'libdpdk'], { encoding: 'utf8' });
  mkdirSync(dirname(program), { recursive: true });
  // These come last, to overrule the -march that DPDK was packaged with.
  const options = ['-std=c++17', '-O3', '-march=native', '-Wall', '-Wextra', '-o', program];
  execFileSync(process.env.CXX || 'c++', [source, ...flags.trim().split(/\s+/), ...options]);
  return program;
}
