// Each export runs in network and mount namespaces of its own.

import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startSgsn } from '../../dist/lab/index.js';
import { CLI } from '../support/cli.js';
import { examplePath } from '../support/files.js';
import { ip } from '../support/namespace.js';
import { logOf, startProgram, startServer } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { FAR_END, packetCounts, udpPacket } from '../support/traffic.js';

const EXAMPLE = examplePath('ggsn.yaml');
/** The UDP payload of a packet of 1,500 octets. */
const FULL_SIZE = { 4: 1472, 6: 1452 };

export async function example({ directory }) {
  ip('tuntap add gi0 mode tun multi_queue');
  const routes = () => ip('route') + ip('-6 route');
  const server = await startServer(['ggsn', '--config', EXAMPLE, '--state-dir', directory]);
  const sgsn = await startSgsn({ address: '127.0.0.2', ggsn: '127.0.0.1' });
  const contexts = [
    await sgsn.addUe({ imsi: '001010000000001' }).activate(),
    await sgsn.addUe({ imsi: '001010000000002' }).activate({ ipv4: '10.47.0.9' }),
    await sgsn.addUe({ imsi: '001010000000003' }).activate({ apn: 'ims', type: 'ipv6' }),
  ];
  // The filter list of the IMS APN lets a ping reach only its P-CSCF.
  ip('address add 2001:db8::5060 dev lo noprefixroute');
  for (const context of contexts) await context.ping(context.ipv4 ? '10.45.0.1' : '2001:db8::5060');
  const during = routes();
  const { status } = await server.stop();
  const ends = contexts.map(({ ipv4, ipv6, ending }) => [ipv4 ?? ipv6, ending]);
  return { status, ends, during, after: routes() };
}

/**
 * The GGSN gets a second namespace, whose only links are two veths of MTU 1,500 to this one:
 *
 *   SGSN ── gn0 ── GGSN ── TUN gi0 ── its kernel ── far0 ── far end
 */
async function joinByVeths({ directory, gnFamily, mtu }) {
  // So that the namespace's name is seen nowhere else.
  execFileSync('mount', ['-t', 'tmpfs', 'none', '/run']);
  ip('netns add ggsn');
  const inGgsn = ['netns', 'exec', 'ggsn'];
  const set = (key, value) => `echo ${value} > /proc/sys/net/${key}`;
  const usableAtOnce = set('ipv6/conf/default/accept_dad', 0);
  const forwarding = [set('ipv4/ip_forward', 1), set('ipv6/conf/all/forwarding', 1)];
  execFileSync('sh', ['-c', usableAtOnce]);
  execFileSync('ip', [...inGgsn, 'sh', '-c', [usableAtOnce, ...forwarding].join(' && ')]);
  for (const [link, ...networks] of [
    ['gn0', '192.0.2.%/24', 'fd00::%/64'],
    ['far0', '198.51.100.%/24', '2001:db8:ffff::%/64'],
  ]) {
    ip(`link add ${link} mtu 1500 type veth peer ${link} mtu 1500 netns ggsn`);
    for (const [side, host] of [
      ['', 7],
      ['-n ggsn ', 1],
    ]) {
      for (const network of networks) ip(`${side}address add ${network.replace('%', host)} dev ${link}`);
      ip(`${side}link set ${link} up`);
    }
  }
  ip('route add 10.45.0.0/16 via 198.51.100.1');
  ip('route add 2001:db8::/48 via 2001:db8:ffff::1');

  const [gn, address] = gnFamily === 4 ? ['192.0.2.1', '192.0.2.7'] : ['fd00::1', 'fd00::7'];
  const path = join(directory, 'ggsn.json');
  const apns = [{ name: '*', tun: 'gi0', pools: ['10.45.0.0/16', '2001:db8::/48'], mtu, police: false }];
  writeFileSync(path, JSON.stringify({ gn, stateDir: '.', apns }));
  const server = startProgram('ip', [...inGgsn, process.execPath, CLI, 'ggsn', '--config', path]);
  await until(() => server.hasEnded || server.stdout.startsWith('ready'));
  if (server.hasEnded) throw new Error(server.stderr);
  const sgsn = await startSgsn({ address, ggsn: gn });
  return { server, context: await sgsn.addUe().activate({ type: 'ipv4v6' }) };
}

/** Bursts of packets of 1,500 octets, both ways and of both families. */
export async function fullSize(options) {
  const { server, context } = await joinByVeths(options);
  const [sent, arrived] = [0, 1].map(() => ({ downlink: [], uplink: [] }));
  for (const family of [4, 6]) {
    const [ue, farEnd] = [context[`ipv${family}`], await openSocket(FAR_END[family], 9)];
    const payloads = Array.from({ length: 8 }, () => randomBytes(FULL_SIZE[family]));
    await Promise.all(payloads.map((payload) => farEnd.send(payload, 9, ue)));
    await Promise.all(payloads.map((payload) => context.send(udpPacket(ue, 9, FAR_END[family], 9, payload))));
    for (const payload of payloads)
      arrived.downlink.push(Buffer.from(await context.receive()).subarray(-payload.length));
    await until(() => farEnd.received.length === payloads.length);
    arrived.uplink.push(...farEnd.received);
    for (const direction of Object.values(sent)) direction.push(...payloads);
  }
  const { counters } = logOf(await server.stop()).at(-1);
  return { sent, arrived, counts: [counters.downlink, counters.uplink].map(packetCounts) };
}

/** The far end sends packets of 1,500 octets that must not be fragmented, towards a TUN of MTU 1,400. */
export async function tooBig(options) {
  const { server, context } = await joinByVeths({ ...options, mtu: 1400 });
  const results = [];
  for (const family of [4, 6]) {
    const [ue, farEnd] = [context[`ipv${family}`], await openSocket(FAR_END[family], 9)];
    const learntMtu = () => / mtu (\d+)/.exec(ip(`route get ${ue}`))?.[1];
    await farEnd.send(Buffer.alloc(FULL_SIZE[family]), 9, ue);
    await until(learntMtu);
    await farEnd.send(Buffer.alloc(FULL_SIZE[family]), 9, ue);
    const fragments = [await context.receive(), await context.receive()];
    results.push({ mtu: learntMtu(), lengths: fragments.map(({ length }) => length) });
  }
  const counted = ip('netns exec ggsn nstat -as IpFragFails Icmp6OutPktTooBigs');
  await server.stop();
  return { results, counted };
}
