// Scenarios against servers in processes of their own.

import test from 'ava';
import { parseAddress, parseEndpoint } from '../../dist/net/address.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { temporaryDirectory } from '../support/files.js';
import { inNamespace } from '../support/namespace.js';
import { testNeeding } from '../support/needs.js';
import { startCli, startServer } from '../support/server.js';
import { openSocket, until } from '../support/sockets.js';
import { run, scenarioAfter, shipped } from './scenario-runs.js';

const lab = (name, flags) => startCli(['lab', shipped(name), ...flags.split(' ')]).ended;

async function serve(t, command) {
  const server = await startServer(command.split(' '));
  t.teardown(() => server.stop());
  t.regex(server.stdout, /^ready/, server.stderr);
}

const pdfAt = (host) => `pdf --listen ${host(4)} --fqdn pdf.lab.test`;
const giAt = (host) => `--gi-udp ${host(1)}:5000=${host(3)}:5000`;
const ggsnAt = (t, host) =>
  `ggsn --gn ${host(1)} --pool 10.45.0.0/24 ${giAt(host)} --pdf pdf.lab.test=${host(4)} ` +
  `--state-dir ${temporaryDirectory(t)}`;

test('against a running GGSN and a running PDF, which says that Go was not checked', async (t) => {
  const host = reserveLoopbackSubnet();
  await serve(t, pdfAt(host));
  await serve(t, ggsnAt(t, host));
  for (const name of ['hold', 'rejection-7-invalid-bundling']) {
    const { status, stdout } = await lab(name, `--ggsn ${host(1)} ${giAt(host)} --gq ${host(4)}`);
    t.is(status, 0, stdout);
    t.regex(stdout, /Passed, but Go cannot be seen .* not checked: [1-9]/);
    t.notRegex(stdout, /DEC/);
  }
});

test("against a running PDF, with the lab's GGSN", async (t) => {
  const host = reserveLoopbackSubnet();
  await serve(t, pdfAt(host));
  const { status, stdout } = await lab('commit', `--pdf pdf.lab.test=${host(4)}`);
  t.is(status, 0, stdout);
  t.regex(stdout, /\|<-----\| {6}\| {6}\| {2}DEC {2}gate: open 2\n.*Passed\.\n$/s);
});

test("against a running GGSN, with the lab's PDF", async (t) => {
  const host = reserveLoopbackSubnet();
  await serve(t, ggsnAt(t, host));
  const { status, stdout } = await lab('release-bye', `--ggsn ${host(1)} ${giAt(host)} --listen ${host(4)}`);
  t.is(status, 0, stdout);
  t.regex(stdout, /DEC {2}remove\n.*Passed\.\n$/s);
});

testNeeding('addon', 'namespaces')(
  'with IPv6 on every interface, and real sockets behind a TUN',
  async (t) => {
    const module = new URL('./lab-namespace.js', import.meta.url).href;
    const { status, stdout, stderr } = await inNamespace(module, 'overIpv6', {
      state: temporaryDirectory(t),
    });
    t.is(status, 0, stdout + stderr);
    t.regex(stdout, /RTP {2}downlink: 5 of 5 arrived.*Passed\.\n$/s);
  },
);

test('a packet that should be dropped fails its step, however late it arrives', async (t) => {
  const host = reserveLoopbackSubnet();
  await serve(t, pdfAt(host));
  await serve(t, ggsnAt(t, host));
  // Stands before the Gi port, and holds the downlink back.
  const delay = await openSocket(host(6), 5000);
  t.teardown(delay.close);
  const lines = [];
  async function print(line) {
    lines.push(line);
    if (line !== 'let go') return;
    // Five from the earlier scenario, the late one, and one more that shows when that is through.
    await until(() => delay.received.length === 7);
    for (const packet of delay.received.slice(5)) await delay.send(packet, 5000, host(1));
  }
  const send = (fate) => `{ send: RTP, count: 1, downlink: ${fate} }`;
  const steps = ['sip: 200 OK', send('dropped'), 'note: let go', send('passed')];
  await run(scenarioAfter(t, 'reservation', steps), {
    ggsn: parseAddress(host(1)),
    gq: parseEndpoint(`${host(4)}:3868`),
    gi: { listen: parseEndpoint(`${host(6)}:5000`), peer: parseEndpoint(`${host(3)}:5000`) },
    print,
  });
  t.regex(
    lines.at(-1),
    /:5: steps\[1\]: .* dropped, but 1 of 1 arrived on "voice", after the step had ended/,
  );
});

test('a PDF that is not there is named', async (t) => {
  const host = reserveLoopbackSubnet();
  const placement = { ggsn: parseAddress(host(1)), gq: parseEndpoint(`${host(4)}:3868`) };
  await t.throwsAsync(run(shipped('attach'), placement), { message: new RegExp(`${host(4)}:3868`) });
});

test('what cannot be done there is refused before anything is sent', async (t) => {
  const host = reserveLoopbackSubnet();
  const [ggsn, gq] = [parseAddress(host(1)), parseEndpoint(`${host(4)}:3868`)];
  const gi = { listen: parseEndpoint(`${host(1)}:5000`), peer: parseEndpoint(`${host(3)}:5000`) };
  const refused = (name, placement, message) =>
    t.throwsAsync(run(shipped(name), placement), { name: 'InputError', message });
  await refused('rejection-5-pdf-unavailable', { ggsn, gq }, /yaml:\d+: .* only a PDF that it started/);
  await refused('context-released-by-ggsn', { ggsn, gq, gi }, /only a GGSN that it started/);
  await refused('commit', { ggsn, gq }, /give --gi-udp or --far-end/);
  await refused('attach', { gq }, /give --pdf/);
  await refused('attach', { ggsn }, /--listen/);
  await refused('attach', { ggsn: parseAddress('::1'), gq }, /give --sgsn/);
});
