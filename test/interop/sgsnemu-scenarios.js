// Runs in a network namespace of its own:
//
//   sgsnemu ── Gn on lo ── our GGSN ── TUN gi0 ── the kernel, which answers pings
//   127.0.0.1              127.0.0.2
//
// With `xdp`, sgsnemu and the pinged host are each behind a veth, with AF_XDP on our ends.
import { startHost } from '../support/host.js';
import { ip } from '../support/namespace.js';
import { logOf, startProgram, startServer } from '../support/server.js';
import { until } from '../support/sockets.js';
import { connectSgsn, GN, startRouter } from '../userplane/gi-rig.js';

function onLoopback(host) {
  ip(`address add ${host} dev lo`);
  return { gn: '127.0.0.2', sgsn: '127.0.0.1', pid: process.pid, ports: ['--tun', 'gi0'] };
}

async function behindXdp(host, pool) {
  const router = await startRouter();
  await router.ip(`address add ${host} dev lo`);
  await router.ip(`route replace ${pool} via ${pool.includes(':') ? 'fd01::1' : '192.0.2.1'}`);
  const { pid } = await connectSgsn(await startHost('gn0'), 'gn0');
  return { gn: GN[4][0], sgsn: GN[4][1], pid, ports: ['--xdp', 'gi0', '--gn-xdp', 'gn0'] };
}

export async function attach({ directory, pool, host, count, flags, xdp }) {
  const { gn, sgsn, pid, ports } = xdp ? await behindXdp(host, pool) : onLoopback(host);
  const ggsn = await startServer(['ggsn', '--gn', gn, '--pool', pool, ...ports, '--state-dir', directory]);
  if (ggsn.hasEnded) throw new Error(ggsn.stderr);
  const ends = ['--listen', sgsn, '--remote', gn, '--statedir', '.', '--pidfile', 'sgsnemu.pid'];
  const pings = ['--pinghost', host, '--pingcount', String(count), '--pingrate', '10'];
  const peer = startProgram(
    'nsenter',
    ['--net', '--target', String(pid), 'stdbuf', '-oL', 'sgsnemu', ...ends, ...pings, ...flags],
    { cwd: directory },
  );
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
