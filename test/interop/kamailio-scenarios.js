// Runs in a network namespace of its own:
//
//   SIPp, the UE's caller ── Kamailio ── SIPp, the callee
//                               │ Rx
//   our SGSN ── our GGSN ── our PDF, whose admin API gives the UE its token
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startAccess, UE } from '../gq/network.js';
import { startProgram } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { hear, startPdfCommand } from './gq-peers.js';

const ADMIN = '127.0.0.1:8080';
const CALL_ID = 'the-call';
const CALLER_PORT = 5070;

const CUE = [
  'INFO sip:caller@127.0.0.1 SIP/2.0',
  'Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK-cue',
  'From: <sip:callee@ims.test>;tag=callee',
  'To: <sip:caller@ims.test>;tag=caller',
  `Call-ID: ${CALL_ID}`,
  'CSeq: 1 INFO',
  'Content-Length: 0',
  '\r\n',
].join('\r\n');

const fetchTokens = () => fetch(`http://${ADMIN}/v1/tokens/${UE}`);

/** `options` are further parameters of `ims_qos`. */
export async function call({ directory, options = {} }) {
  cpSync(new URL('kamailio', import.meta.url), directory, { recursive: true });
  const script = join(directory, 'kamailio.cfg');
  const parameters = Object.entries(options).map(
    ([name, value]) => `modparam("ims_qos", "${name}", ${JSON.stringify(value)})\n`,
  );
  writeFileSync(script, readFileSync(script, 'utf8').replace('request_route', `${parameters.join('')}$&`));
  const run = (line) => startProgram(line.split(' ')[0], line.split(' ').slice(1), { cwd: directory });
  const sipp = (name, port, more) =>
    run(`sipp -sf ${name}.xml -m 1 -nostdin -i 127.0.0.1 -mi 127.0.0.1 -ci 127.0.0.1 -p ${port} ${more}`);

  const configuration = { gq: { tokenLookup: true }, timers: { sessionRelease: '100ms' } };
  const pdf = await startPdfCommand(directory, 'localhost', configuration, ['--admin', ADMIN]);
  const access = await startAccess({ fqdn: 'localhost', host: '127.0.0.1', port: 3288 });
  // As the first process of a namespace of their own, it takes its children with it however it ends.
  // It gets a /tmp of its own, because it names its pipes there after process ids, which are then not unique.
  const command = 'mount --bind . /tmp && cd /tmp && exec kamailio -f kamailio.cfg -DD -E -Y . -w .';
  const kamailio = startProgram('unshare', ['--pid', '--mount', '--kill-child', 'sh', '-c', command], {
    cwd: directory,
  });
  const callee = sipp('callee', 5080, '-mp 7000');
  await hear(pdf, /Diameter peer connected/);
  const caller = sipp('caller', CALLER_PORT, `-mp 6000 -cid_str ${CALL_ID} 127.0.0.1:5060`);

  const [, outcome] = await hear(kamailio, /AAR outcome (-?\d+)/);
  const { bindings } = await (await fetchTokens()).json();
  const voice = await access.activate(Buffer.from(bindings[0].token, 'hex'), bindings[0].flows);
  const during = { rtp: await access.talk(voice), rtcp: await access.talk(voice, 1) };
  const stray = await access.talk(voice, 2);

  await hear(kamailio, /ACK within the dialogue/);
  const socket = await openSocket('127.0.0.1');
  await socket.send(CUE, CALLER_PORT, '127.0.0.1');
  const statuses = [(await caller.ended).status, (await callee.ended).status];
  await until(() => voice.ending);
  const after = { downlink: await access.down(voice), tokens: (await fetchTokens()).status };

  await kamailio.stop('SIGKILL');
  await access.stop();
  await pdf.stop();
  return { outcome, bindings, during, stray, statuses, after, ending: voice.ending };
}
