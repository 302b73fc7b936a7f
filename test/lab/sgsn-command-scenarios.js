// Runs in a network namespace of its own:
//
//   sockets ── ue0 ── sgsn ── gn0 ── GGSN ── gi0 ── sockets of the far end
//       another namespace       └── the PDF's admin API
import { randomBytes } from 'node:crypto';
import { call } from '../support/admin.js';
import { CLI } from '../support/cli.js';
import { startHost } from '../support/host.js';
import { ip } from '../support/namespace.js';
import { logOf, startProgram, startServer } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';

const FAR = { 4: '198.51.100.7', 6: '2001:db8:7::7' };
const [GGSN_ADMIN, PDF_ADMIN] = ['127.0.0.1:8080', '192.0.2.1:8081'];
const TOKEN = randomBytes(16).toString('hex');

async function ask(admin, method, path, body) {
  const response = await call(admin, method, path, { body, headers: { authorization: `Bearer ${TOKEN}` } });
  if (response.status >= 300) throw new Error(JSON.stringify(response.body));
  return response.body;
}

const contexts = async () => (await ask(GGSN_ADMIN, 'GET', '/v1/contexts')).items;
const ipv4Of = ({ stdout }) => /ipv4=(\S+)/.exec(stdout)[1];

async function startCore(directory) {
  process.env.SBLP_GATE_ADMIN_TOKEN = TOKEN;
  const host = await startHost('gn0');
  ip('address add 192.0.2.1/24 dev gn0');
  await host.ip('address add 192.0.2.2/24 dev gn0');
  for (const address of Object.values(FAR)) ip(`address add ${address} dev lo`);
  const pdf = await startServer(['pdf', '--fqdn', 'pdf.test', '--admin', PDF_ADMIN]);
  const ggsn = await startServer([
    ...'ggsn --gn 192.0.2.1 --pool 10.45.0.0/16 --pool 2001:db8:45::/48 --tun gi0'.split(' '),
    ...['--pdf', 'pdf.test=127.0.0.1', '--admin', GGSN_ADMIN, '--state-dir', directory],
  ]);
  await until(async () => (await ask(PDF_ADMIN, 'GET', '/v1/status')).ggsns.up === 1);
  async function startSgsn(flags) {
    const command = [
      process.execPath,
      CLI,
      ...`sgsn --listen 192.0.2.2 --ggsn 192.0.2.1 ${flags}`.split(' '),
    ];
    const sgsn = startProgram('nsenter', ['--net', '--target', String(host.pid), ...command]);
    await until(() => sgsn.hasEnded || sgsn.stdout.startsWith('ready'));
    return sgsn;
  }
  return { host, pdf, ggsn, startSgsn };
}

export async function media({ directory, family }) {
  const { host, startSgsn } = await startCore(directory);
  const sgsn = await startSgsn(`--tun ue0 --route 0.0.0.0/0 --route ::/0 --pdf-admin ${PDF_ADMIN}`);
  const [ue, far] = [new RegExp(`ipv${family}=(\\S+)`).exec(sgsn.stdout)[1], FAR[family]];
  const logged = (message, count) =>
    until(() => logOf(sgsn).filter(({ msg }) => msg === message).length === count);
  const sdp = (address, ports, kilobits) =>
    [
      ...['v=0', 'o=- 1 1 IN IP4 192.0.2.1', 's=-', `c=IN IP${family} ${address}`],
      ...ports.flatMap((port) => [`m=audio ${port} RTP/AVP 8`, `b=AS:${kilobits}`]),
      '',
    ].join('\r\n');
  const describe = (ports, kilobits) => ({
    offerer: 'ue',
    offer: sdp(ue, ports, kilobits),
    answer: sdp(far, ports, kilobits),
  });
  const sockets = {};
  for (const port of [4000, 4002, 9000])
    sockets[port] = { near: await host.openSocket(ue, port), remote: await openSocket(far, port) };

  /** Sends a datagram each way. Gives the uplink packets that each NSAPI then carried. */
  async function exchange(port, size) {
    const { near, remote } = sockets[port];
    const [before, datagram] = [await contexts(), randomBytes(size)];
    await near.send(datagram, port, far);
    await remote.send(datagram, port, ue);
    await until(() => [near, remote].every(({ received }) => received.at(-1)?.equals(datagram)));
    const sent = (list, nsapi) => list.find((each) => each.nsapi === nsapi).traffic.uplink.forwarded.packets;
    const after = await contexts();
    const counts = after.map(({ nsapi }) => [nsapi, sent(after, nsapi) - sent(before, nsapi)]);
    return Object.fromEntries(counts.filter(([, count]) => count > 0));
  }

  const seen = { beforeCall: await exchange(4000, 100) };
  const { id } = await ask(PDF_ADMIN, 'POST', '/v1/sessions', describe([4000, 4002], 1000));
  await logged('media bearer activated', 2);
  seen.first = await exchange(4000, 100);
  seen.second = await exchange(4002, 100);
  seen.fragmented = await exchange(4002, 3500);
  seen.other = await exchange(9000, 3500);

  await ask(PDF_ADMIN, 'PUT', `/v1/sessions/${id}`, describe([9000, 0], 2000));
  await logged('media bearer modified', 1);
  seen.moved = await exchange(9000, 100);
  seen.left = await exchange(4000, 100);
  const nsapis = { afterRemoval: (await contexts()).map(({ nsapi }) => nsapi) };
  const rates = logOf(sgsn)
    .filter(({ qos, nsapi }) => qos && nsapi === 6)
    .map(({ qos }) => qos.guaranteedRate.uplink);

  await ask(PDF_ADMIN, 'DELETE', `/v1/sessions/${id}`);
  await until(async () => (await contexts()).length === 1);
  seen.afterCall = await exchange(9000, 100);

  await ask(PDF_ADMIN, 'POST', '/v1/sessions', describe([4000], 1000));
  await logged('media bearer activated', 3);
  const { status } = await sgsn.stop();
  nsapis.afterStop = (await contexts()).map(({ nsapi }) => nsapi);
  return { seen, nsapis, rates, status, links: await host.ip('link') };
}

export async function faults({ directory }) {
  const { host, pdf, ggsn, startSgsn } = await startCore(directory);
  const outcomeOf = async (sgsn) => ({ ...(await sgsn.ended), contexts: (await contexts()).length });
  const outcomes = {
    device: await outcomeOf(await startSgsn('--tun gn0')),
    imsi: await outcomeOf(await startSgsn('--tun ue0 --imsi 12')),
    admin: await outcomeOf(await startSgsn('--tun ue0 --pdf-admin 192.0.2.1:8082')),
  };
  const looped = await startSgsn('--tun ue0 --route 192.0.2.1/32');
  await (await host.openSocket(ipv4Of(looped), 4000)).send(Buffer.of(1), 4000, '192.0.2.1');
  outcomes.loop = await outcomeOf(looped);

  const sgsn = await startSgsn(`--tun ue0 --pdf-admin ${PDF_ADMIN}`);
  await pdf.stop();
  await until(() => /bearers stay as they are.*nothing listens/.test(sgsn.stderr));
  await ggsn.stop();
  return { ...outcomes, deleted: await sgsn.ended };
}
