// Runs examples/deployment as docs/operations.md does. This process is the AF, both SGSNs and the far end.
//
//   AF ── freeDiameter ─┬─ IPv4 ── pdf1 ─┬─ Go ─┬─ ggsn1 ── SGSN
//                       └─ IPv6 ── pdf2 ─┘      └─ ggsn2 ── SGSN

import { execFileSync } from 'node:child_process';
import { startAf, startSgsn } from '../../dist/lab/index.js';
import { readToken } from '../../dist/protocols/go/token.js';
import { VOICE } from '../gq/network.js';
import { CLI } from '../support/cli.js';
import { examplePath } from '../support/files.js';
import { logOf, startProgram } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { FAR_END, udpPacket } from '../support/traffic.js';
import { hear } from './gq-peers.js';

const cwd = examplePath('deployment');

const PORT = 5004;
const RTCP_PORT = 5005;
const FLOWS = [1, 2].map((flow) => ({ component: 1, flow }));

/** The relay chooses at random, so this many calls all go to one PDF once in 2^39 runs. */
const MAX_ATTEMPTS = 40;

const sdp = (address) => `v=0\nc=IN IP4 ${address}\nm=audio ${PORT} RTP/AVP 0\nb=AS:80\n`;

const startOn = (host, ...command) => startProgram('ip', ['netns', 'exec', host, ...command], { cwd });

async function startServers(role) {
  const start = (host) => startOn(host, process.execPath, CLI, role, '--config', `${host}.yaml`);
  const servers = [`${role}1`, `${role}2`].map(start);
  for (const server of servers) await hear(server, /^ready/);
  return servers;
}

async function startNetwork() {
  // The names of the namespaces then end with this process.
  execFileSync('mount', ['-t', 'tmpfs', 'tmpfs', '/run']);
  execFileSync('./network.sh', { cwd });
  const pdfs = await startServers('pdf');
  const relay = startOn('relay', 'stdbuf', '-oL', 'freeDiameterd', '-c', 'relay.conf');
  const ggsns = await startServers('ggsn');
  for (const number of [1, 2]) {
    await hear(relay, new RegExp(`-> 'STATE_OPEN'.*pdf${number}`));
    for (const ggsn of ggsns) await hear(ggsn, new RegExp(`pdf${number}.*the Go interface is up`));
  }
  const af = await startAf({
    pdf: '192.0.2.30',
    host: 'af.ims.test',
    realm: 'ims.test',
    destinationRealm: 'core.test',
  });
  const sgsns = await Promise.all(
    [1, 2].map((number) => startSgsn({ address: `192.0.2.4${number}`, ggsn: `192.0.2.1${number}` })),
  );
  const farEnd = { rtp: await openSocket(FAR_END[4], PORT), rtcp: await openSocket(FAR_END[4], RTCP_PORT) };
  return { pdfs, relay, af, sgsns, farEnd };
}

/** A call that rings: it has its bearer, and its RTP gates are closed. */
async function ring({ af }, sgsn, pdf) {
  const primary = await sgsn.addUe().activate({ apn: 'ims' });
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const call = af.addCall({ subscribe: ['charging-correlation-exchange'] });
    await call.offer(sdp(primary.ipv4), { from: 'ue' });
    await call.answer(sdp(FAR_END[4]));
    const { fqdn } = readToken(call.token);
    if (pdf === undefined || fqdn === pdf) {
      const bindings = [{ token: call.token, flows: FLOWS }];
      const voice = await primary.activateSecondary({ qos: VOICE, bindings });
      return { call, voice, primary, pdf: fqdn, ggsn: (await call.nextEvent()).charging.address };
    }
    await call.cancel();
  }
  throw new Error(`the relay gave no session to ${pdf}`);
}

/**
 * Sends RTP each way, and says where it arrived. RTCP follows it on the same context, and passes even before
 * the answer, so that the test need not wait for a packet that was dropped.
 */
async function talk({ farEnd }, { voice }) {
  const ue = voice.ipv4;
  const text = (packet) => Buffer.from(packet.subarray(28)).toString();
  const downlink = [];
  await farEnd.rtp.send('rtp', PORT, ue);
  await farEnd.rtcp.send('rtcp', RTCP_PORT, ue);
  while (downlink.at(-1) !== 'rtcp') downlink.push(text(await voice.receive()));

  await voice.send(udpPacket(ue, PORT, FAR_END[4], PORT, 'rtp'));
  await voice.send(udpPacket(ue, RTCP_PORT, FAR_END[4], RTCP_PORT, 'rtcp'));
  await until(() => farEnd.rtcp.received.length > 0);
  const uplink = [farEnd.rtp, farEnd.rtcp].flatMap(({ received }) => received.splice(0).map(String));
  return { downlink, uplink };
}

export async function everyPairing() {
  const network = await startNetwork();
  const calls = [];
  for (const sgsn of network.sgsns)
    for (const pdf of ['pdf1.core.test', 'pdf2.core.test']) calls.push(await ring(network, sgsn, pdf));

  async function talkOn(some) {
    const heard = [];
    for (const call of some) heard.push(await talk(network, call));
    return heard;
  }

  const whileAnswering = [await talkOn(calls)];
  for (const { call } of calls) {
    await call.confirm();
    whileAnswering.push(await talkOn(calls));
  }

  // The release of a session's last bearer brings an ASR, which must find its way through the relay.
  const [first, second, third, fourth] = calls;
  const aborts = [];
  for (const { call, voice } of [first, fourth]) {
    await voice.deactivate();
    aborts.push((await call.nextEvent()).type);
  }

  await network.pdfs[0].stop();
  const late = await ring(network, network.sgsns[0]);
  await late.call.confirm();
  const withOnePdf = { pdf: late.pdf, heard: await talkOn([second, third, late]) };

  const { primary, voice, call } = second;
  await call.bye();
  await network.farEnd.rtp.send('rtp', PORT, voice.ipv4);
  const deletion = await voice.nextRequest({ timeout: 30_000 });
  const afterBye = { request: deletion.type, packets: voice.drain().length + primary.drain().length };

  return {
    pairings: calls.map(({ ggsn, pdf, voice }) => [ggsn, pdf, voice.ipv4]),
    whileAnswering,
    aborts,
    withOnePdf,
    afterBye,
    ready: network.pdfs.map(({ stdout }) => /gq=(\S+)/.exec(stdout)[1]),
    errors: network.pdfs.flatMap(logOf).filter(({ level }) => level === 'error'),
  };
}
