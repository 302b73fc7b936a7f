// Runs in a network and a mount namespace: SGSN socket ── GGSN ── TUN gi0 ── kernel ── the far end's socket
import { execFileSync } from 'node:child_process';
import { chownSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { ip } from '../support/namespace.js';
import { startProgram } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { gPdu, udpPacket } from '../support/traffic.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const NOBODY = 65_534;
const [UE, FAR_END] = ['10.45.0.2', '198.51.100.7'];

/** The package where any user can read it, and the TUN's node with the mode that udev gives it. */
function furnish() {
  for (const directory of ['/mnt', '/dev/net'])
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'mode=755', 'none', directory]);
  execFileSync('mknod', ['-m', '666', '/dev/net/tun', 'c', '10', '200']);
  for (const directory of ['/mnt/package', '/mnt/state']) mkdirSync(directory);
  execFileSync('mount', ['--rbind', ROOT, '/mnt/package']);
  writeFileSync('/mnt/node', '');
  execFileSync('mount', ['--bind', process.execPath, '/mnt/node']);
  chownSync('/mnt/state', NOBODY, NOBODY);
}

export async function runUnprivileged({ unit }) {
  ip(`address add ${FAR_END} dev lo`);
  furnish();
  const setting = (key) => new RegExp(`^${key}=(.*)$`, 'm').exec(readFileSync(unit, 'utf8'))[1];
  const only = (key) => `-all,${setting(key).toLowerCase().replaceAll('cap_', '+').replaceAll(' ', ',')}`;
  const args = setting('ExecStart')
    .replace('/usr/bin/env sblp-gate', '/mnt/node /mnt/package/dist/cli/main.js')
    .replace('/etc/sblp-gate', '/mnt')
    .replace(/\$\{STATE_DIRECTORY\}/, '/mnt/state');
  writeFileSync(
    '/mnt/ggsn.yaml',
    'policy: policy.json\napns: [{ name: "*", tun: gi0, pools: 10.45.0.0/16 }]',
  );
  const writePolicy = (ues) => writeFileSync('/mnt/policy.json', JSON.stringify({ ues }));
  writePolicy([]);
  const user = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', '--no-new-privs'];
  const capabilities = [
    `--bounding-set=${only('CapabilityBoundingSet')}`,
    `--inh-caps=${only('AmbientCapabilities')}`,
    `--ambient-caps=${only('AmbientCapabilities')}`,
  ];
  const server = startProgram('setpriv', [...user, ...capabilities, ...args.split(' ')], {
    cwd: '/mnt/state',
  });
  await until(() => server.hasEnded || server.stdout.startsWith('ready'), 60_000);
  if (server.hasEnded) throw new Error(server.stderr);

  writePolicy([{ address: UE, contexts: [{ name: 'a', teid: 1, peer: { address: '127.0.0.2', teid: 1 } }] }]);
  process.kill(server.pid, 'SIGHUP');
  await until(() => server.stderr.includes('"reloaded"'));
  const [sgsn, farEnd] = [await openSocket('127.0.0.2', 2152), await openSocket(FAR_END, 5000)];
  await farEnd.send('down', 9, UE);
  await sgsn.send(gPdu(1, udpPacket(UE, 9, FAR_END, 5000, 'up')), 2152, '127.0.0.1');
  await until(() => sgsn.received.length > 0 && farEnd.received.length > 0);
  const credentials = readFileSync(`/proc/${server.pid}/status`, 'utf8');
  return {
    uid: /^Uid:\s+\d+\s+(\d+)/m.exec(credentials)[1],
    capabilities: Number.parseInt(/^CapEff:\s+(\w+)/m.exec(credentials)[1], 16),
    downlink: sgsn.received[0].subarray(36).toString(),
    uplink: farEnd.received[0].toString(),
    status: (await server.stop()).status,
    state: readdirSync('/mnt/state'),
  };
}
