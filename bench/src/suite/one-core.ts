import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/**
 * Keeps the first thread of each process on one and the same core while the action runs. Cores differ in
 * speed for seconds on end, and a process that sleeps between its turns tends to stay where it is.
 */
export async function onOneCore<Result>(
  pids: ReadonlySet<number>,
  action: () => Promise<Result>,
): Promise<Result> {
  if (pids.size === 1) return action();
  const allowed = /^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '0';
  const allow = (cores: string) => {
    for (const pid of pids) execFileSync('taskset', ['--pid', '--cpu-list', cores, `${pid}`]);
  };
  allow(allowed.replace(/.*\D/, ''));
  try {
    return await action();
  } finally {
    allow(allowed);
  }
}
