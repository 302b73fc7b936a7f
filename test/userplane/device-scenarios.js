// Each export runs `sblp-gate ggsn --tun gi0` in network and mount namespaces of its own.
import { execFileSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ip } from '../support/namespace.js';
import { startServer } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { gPdu, udpPacket } from '../support/traffic.js';

const NOBODY = 65534;
const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

const ggsn = (gn, more = [], options = {}) =>
  startServer(['ggsn', '--gn', gn, '--tun', 'gi0', '--pool', '10.45.0.0/16', ...more], options);

/** Covers /dev/net in this mount namespace alone, with a TUN node of that mode or with none. */
function replaceDeviceNode(mode) {
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'mode=755', 'none', '/dev/net']);
  if (mode !== undefined) execFileSync('mknod', ['-m', mode, '/dev/net/tun', 'c', '10', '200']);
}

/** The checkout may lie where that user cannot reach, so it is mounted where anyone can. */
function asNobody() {
  execFileSync('mount', ['--bind', PROJECT, '/mnt']);
  return { uid: NOBODY, gid: NOBODY, cli: '/mnt/dist/cli/main.js', cwd: '/' };
}

export async function created() {
  const server = await ggsn('127.0.0.1', ['--pool', '2001:db8::/48']);
  const during = ip('-brief address show gi0') + ip('route') + ip('-6 route');
  return { during, ...(await server.stop()), after: ip('-brief link') };
}

export async function withoutDeviceNode() {
  replaceDeviceNode();
  return (await ggsn('127.0.0.1')).stop();
}

export async function withoutPrivilege({ mode }) {
  replaceDeviceNode(mode);
  return (await ggsn('127.0.0.1', [], asNobody())).stop();
}

export async function nameInUse({ byVeth }) {
  const first = byVeth ? ip('link add gi0 type veth') : await ggsn('127.0.0.2');
  const result = await (await ggsn('127.0.0.1')).stop();
  if (!byVeth) await first.stop();
  return result;
}

export async function deleted() {
  const server = await ggsn('127.0.0.1', ['--workers', '2']);
  ip('link delete gi0');
  return server.ended;
}

export async function leftAsFound() {
  ip('tuntap add gi0 mode tun multi_queue');
  const server = await ggsn('127.0.0.1');
  const during = ip('-4 -brief address show gi0');
  await server.stop();
  return { during, after: ip('-4 -brief address show gi0'), links: ip('-brief link') };
}

export async function madeBeforehand({ directory, multiQueue }) {
  replaceDeviceNode('666');
  ip(`tuntap add gi0 mode tun ${multiQueue ? 'multi_queue ' : ''}user ${NOBODY}`);
  ip('address add 10.45.0.1/16 dev gi0');
  ip('link set gi0 up');
  const policy = join(directory, 'policy.json');
  const context = { name: 'internet', teid: 1, peer: { address: '127.0.0.2', teid: 101 } };
  writeFileSync(policy, JSON.stringify({ ues: [{ address: '10.45.0.2', contexts: [context] }] }));
  chmodSync(directory, 0o755);
  const server = await ggsn('127.0.0.1', ['--policy', policy, '--workers', '2'], asNobody());
  const [sgsn, host] = [await openSocket('127.0.0.2', 2152), await openSocket('10.45.0.1', 7)];
  await sgsn.send(gPdu(1, udpPacket('10.45.0.2', 9, '10.45.0.1', 7, 'up')), 2152, '127.0.0.1');
  await host.send('down', 9, '10.45.0.2');
  await until(() => server.hasEnded || sgsn.received.length + host.received.length === 2);
  return {
    up: String(host.received[0]),
    down: String(sgsn.received[0]?.subarray(-4)),
    ...(await server.stop()),
  };
}
