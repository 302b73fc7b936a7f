import { execFile, execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { deserialize } from 'node:v8';
import { FOREIGN_ENVIRONMENT } from './environment.js';

const RUNNER = fileURLToPath(new URL('./namespace-runner.js', import.meta.url));

/**
 * Calls an export of a module in a process of its own, in a new network namespace that has only a loopback
 * device, and returns what it returned. `wrapper` is a program to run that process under.
 */
export async function inNamespace(module, name, argument = {}, { env, wrapper = [] } = {}) {
  const command = [
    '--net',
    '--mount',
    ...wrapper,
    process.execPath,
    RUNNER,
    module,
    name,
    JSON.stringify(argument),
  ];
  const options = {
    env: { ...process.env, ...env },
    maxBuffer: 2 ** 28,
    timeout: 120_000,
    killSignal: 'SIGKILL',
  };
  const { stdout } = await promisify(execFile)('unshare', command, options);
  return deserialize(Buffer.from(stdout, 'base64'));
}

/** Runs `ip`. Only for code that `inNamespace` called. */
export function ip(command) {
  if (process.argv[1] !== RUNNER) throw new Error('this would change the network of the machine itself');
  return execFileSync('ip', command.split(' '), { encoding: 'utf8', env: FOREIGN_ENVIRONMENT });
}

/** Turns off IPv6 duplicate address detection for new links. Call it only in a test's own namespace. */
export function skipDuplicateDetection() {
  writeFileSync('/proc/sys/net/ipv6/conf/default/accept_dad', '0');
}

/** Options for `inNamespace` that make system calls fail, by name. `when` is as strace has it. */
export function failingCalls(errors, when = '1+') {
  const faults = Object.entries(errors).map(
    ([call, error]) => `--inject=${call}:error=${error}:when=${when}`,
  );
  const quiet = ['-f', '-o', '/dev/null', '--seccomp-bpf'];
  return { wrapper: ['strace', ...quiet, `--trace=${Object.keys(errors)}`, ...faults] };
}
