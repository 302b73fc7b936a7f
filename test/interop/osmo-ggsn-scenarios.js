// Each export runs in a network namespace of its own:
//
//   our SGSN ── Gn on lo ── osmo-ggsn ── a TUN for each APN ── the kernel, which answers pings
//   127.0.0.1               127.0.0.2
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startSgsn } from '../../dist/lab/index.js';
import { CLI } from '../support/cli.js';
import { startHost } from '../support/host.js';
import { ip } from '../support/namespace.js';
import { startProgram } from '../support/server.js';
import { until } from '../support/sockets.js';

const IPV4 = [
  'ip prefix dynamic 10.45.0.0/24',
  'ip ifconfig 10.45.0.0/24',
  'ip dns 0 10.53.0.1',
  'ip dns 1 10.53.0.2',
];
const IPV6 = [
  'ipv6 prefix dynamic fd45::/56',
  'ipv6 ifconfig fd45::/56',
  'ipv6 link-local fe80::1/64',
  'ipv6 dns 0 fd53::1',
];
const TYPES = {
  ipv4: ['type-support v4', ...IPV4],
  ipv6: ['type-support v6', ...IPV6],
  ipv4v6: ['type-support v4v6', ...IPV4, ...IPV6],
};

async function withOsmoGgsn({ directory, type, gn = '127.0.0.2' }, action) {
  const apn = ['gtpu-mode tun', 'tun-device gi0', ...TYPES[type], 'no shutdown'];
  const ggsn = [
    `gtp state-dir ${directory}`,
    `gtp bind-ip ${gn}`,
    'apn internet',
    ...indent(apn),
    'no shutdown ggsn',
  ];
  writeFileSync(join(directory, 'ggsn.cfg'), `${['ggsn ggsn0', ...indent(ggsn)].join('\n')}\n`);
  const peer = startProgram('osmo-ggsn', ['-c', 'ggsn.cfg'], { cwd: directory });
  // The repeats of the Echo Request wait for it to start.
  const sgsn = await startSgsn({ address: '127.0.0.1', ggsn: gn, t3Response: 200, n3Requests: 100 });
  try {
    await sgsn.echo();
    return await action(sgsn);
  } catch (error) {
    throw new Error(`osmo-ggsn said: ${peer.stderr}`, { cause: error });
  } finally {
    sgsn.close();
    await peer.stop('SIGKILL');
  }
}

function indent(lines) {
  return lines.map((line) => ` ${line}`);
}

export function attach({ hosts, ask, ...options }) {
  return withOsmoGgsn(options, async (sgsn) => {
    const context = await sgsn.addUe().activate({ type: options.type, ask });
    const { ipv4, ipv6, configuration } = context;
    const advertisement = ipv6 && (await context.solicitRouter());
    const answered = [];
    for (const host of hosts) answered.push(await context.ping(host).then(() => host));
    await context.deactivate();
    return { ipv4, ipv6, dns: configuration.dns, advertisement, answered, ending: context.ending };
  });
}

/** Gives the types of the messages that reach the new SGSN. */
export function modifyAndMove(options) {
  return withOsmoGgsn(options, async (sgsn) => {
    const ue = sgsn.addUe();
    const context = await ue.activate();
    await context.modify({ qos: { maximumRate: { uplink: 64_000, downlink: 384_000 } } });
    const received = [];
    const tap = ({ destination, bytes }) => destination.address === '127.0.0.3' && received.push(bytes[1]);
    await ue.handOver(await startSgsn({ address: '127.0.0.3', ggsn: '127.0.0.2', tap }));
    await context.ping('10.45.0.0');
    return received;
  });
}

export function refusals(options) {
  return withOsmoGgsn(options, async (sgsn) => {
    const causeOf = (request) => request.catch((error) => error.cause);
    const ue = sgsn.addUe();
    const apn = await causeOf(ue.activate({ apn: 'nowhere' }));
    const type = await causeOf(ue.activate({ type: 'ipv6' }));
    return { apn, type, contexts: ue.contexts.length };
  });
}

/** Here the `sgsn` command runs on another host, whose own kernel pings through the UE's TUN. */
export async function pingThroughCommand({ hosts, ...options }) {
  const host = await startHost('gn0');
  ip('address add 192.0.2.1/24 dev gn0');
  await host.ip('address add 192.0.2.2/24 dev gn0');
  return withOsmoGgsn({ ...options, gn: '192.0.2.1' }, async () => {
    const flags = 'sgsn --listen 192.0.2.2 --ggsn 192.0.2.1 --tun ue0 --route 0.0.0.0/0 --route ::/0'.split(
      ' ',
    );
    const sgsn = startProgram('nsenter', [
      '--net',
      '--target',
      `${host.pid}`,
      process.execPath,
      CLI,
      ...flags,
    ]);
    await until(() => sgsn.hasEnded || sgsn.stdout.startsWith('ready'));
    const pings = [];
    for (const address of sgsn.hasEnded ? [] : hosts)
      pings.push(await host.run('ping', '-nc1', '-s3000', address));
    return { pings, ...(await sgsn.stop()) };
  });
}
