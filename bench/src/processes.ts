import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** In milliseconds. It is the unit of /proc/PID/stat, whatever the kernel's own tick. */
const TICK = 10;

/** In milliseconds: of all a process's threads, and of its children that have ended (proc(5)). */
export function processorTimesOf(pid: number | 'self'): { own: number; children: number } {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const [user, system, childrenUser, childrenSystem] = stat
    .replace(/^.*\) /, '')
    .split(' ')
    .slice(11)
    .map(Number);
  return { own: (user + system) * TICK, children: (childrenUser + childrenSystem) * TICK };
}

export function flagsOf(values: Readonly<Record<string, string>>): string[] {
  return Object.entries(values).map(([flag, value]) => `--${flag}=${value}`);
}
