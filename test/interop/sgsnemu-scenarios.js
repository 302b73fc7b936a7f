// Runs in a network namespace of its own:
//
//   sgsnemu ── Gn on lo ── our GGSN ── TUN gi0 ── the kernel, which answers pings
//   127.0.0.1              127.0.0.2
import { ip } from '../support/namespace.js';
import { logOf, startProgram, startServer } from '../support/server.js';
import { until } from '../support/sockets.js';

export async function attach({ directory, pool, host, count, flags }) {
  ip(`address add ${host} dev lo`);
  const ggsn = await startServer([
    'ggsn',
    '--gn',
    '127.0.0.2',
    '--pool',
    pool,
    '--tun',
    'gi0',
    '--state-dir',
    directory,
  ]);
  if (ggsn.hasEnded) throw new Error(ggsn.stderr);
  const ends = [
    '--listen',
    '127.0.0.1',
    '--remote',
    '127.0.0.2',
    '--statedir',
    '.',
    '--pidfile',
    'sgsnemu.pid',
  ];
  const pings = ['--pinghost', host, '--pingcount', String(count), '--pingrate', '10'];
  const peer = startProgram('stdbuf', ['-oL', 'sgsnemu', ...ends, ...pings, ...flags], { cwd: directory });
  try {
    // It lingers long after it has detached.
    await until(() => peer.hasEnded || /delete PDP context response.*\n/.test(peer.stdout), 60_000);
  } catch (error) {
    throw new Error(`sgsnemu said: ${peer.stdout}${peer.stderr}`, { cause: error });
  }
  const { stdout } = await peer.stop('SIGKILL');
  const { status } = await ggsn.stop();
  return { stdout, status, log: logOf(ggsn) };
}
