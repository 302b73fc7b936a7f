// Runs in a network namespace of its own:
//
//   Erlang/OTP AF ── [freeDiameter at 192.0.2.1] ── our PDF ── our GGSN ── our SGSN
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startAccess, VOICE } from '../gq/network.js';
import { ip } from '../support/namespace.js';
import { logOf, startProgram } from '../support/server.js';
import { hear, startPdfCommand } from './gq-peers.js';

const FQDN = 'pdf.lab.test';
const RELAY = { host: 'relay.transit.test', address: '192.0.2.1', port: '3870' };
const STOPPED = { uplink: 0, downlink: 0 };

async function startRelay(directory) {
  // freeDiameter will not listen on a loopback address.
  ip(`address add ${RELAY.address}/32 dev lo`);
  writeFileSync(join(directory, 'allowed.conf'), 'ALLOW_IPSEC af.ims.test\n');
  writeFileSync(
    join(directory, 'relay.conf'),
    `Identity = "${RELAY.host}"; Realm = "transit.test";
     ListenOn = "${RELAY.address}"; Port = ${RELAY.port}; SecPort = 0; No_SCTP; No_IPv6;
     LoadExtension = "acl_wl.fdx" : "allowed.conf";
     ConnectPeer = "${FQDN}" { ConnectTo = "127.0.0.1"; Port = 3868; No_TLS; };`,
  );
  const relay = startProgram('stdbuf', ['-oL', 'freeDiameterd', '-c', 'relay.conf'], { cwd: directory });
  await hear(relay, /-> 'STATE_OPEN'.*pdf\.lab\.test/);
  return relay;
}

export async function session({ directory, isRelayed }) {
  const peer = isRelayed ? { host: RELAY.host, relay: true } : { host: 'af.ims.test' };
  const peers = [{ ...peer, address: ['127.0.0.1', RELAY.address] }];
  const pdf = await startPdfCommand(directory, FQDN, { gq: { originRealm: 'lab.test', peers } });
  const access = await startAccess({ fqdn: FQDN, host: '127.0.0.1', port: 3288 });
  const relay = isRelayed ? await startRelay(directory) : undefined;
  const server = isRelayed ? [RELAY.address, RELAY.port] : ['127.0.0.1', '3868'];
  const af = startProgram('erl', ['-noshell', '-run', 'af', 'main', ...server], {
    cwd: directory,
  });

  const [, token] = await hear(af, /token (\w+)\n/);
  const voice = await access.activate(Buffer.from(token, 'hex'), [{ component: 1, flow: 1 }]);
  const beforeAnswer = await access.talk(voice);
  await voice.modify({ qos: { maximumRate: STOPPED, guaranteedRate: STOPPED } });
  await hear(af, /action 2/);
  await voice.modify({ qos: VOICE });
  await hear(af, /enabled/);
  const afterAnswer = await access.talk(voice);
  await voice.deactivate();
  const { status, stdout } = await af.ended;

  await access.stop();
  await pdf.stop();
  await relay?.stop('SIGKILL');
  const charging = `${access.address} ${voice.chargingId}`;
  return { status, lines: stdout.trim().split('\n'), beforeAnswer, afterAnswer, charging, log: logOf(pdf) };
}
