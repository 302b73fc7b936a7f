// The `ggsn` command with a policy file and its admin API:
//
//   an SGSN's GTP-U socket at .2 ── GGSN at .1 ── IP in UDP ── the far end at .100

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { adminOf, call } from './admin.js';
import { temporaryDirectory } from './files.js';
import { logOf, startServer } from './server.js';
import { openSocket, until } from './sockets.js';
import { FAR_END, gPdu, udpPacket } from './traffic.js';

const FAULT = fileURLToPath(new URL('../userplane/fault.cjs', import.meta.url));

/** A context whose downlink goes to the SGSN, on its own TEID plus 100. `gates` maps ports to statuses. */
export const context = (name, teid, gates, more) => ({
  name,
  teid,
  peer: { address: 'SGSN', teid: 100 + teid },
  gates: gates && Object.entries(gates).map(([port, status]) => ({ filter: filterOf(port), status })),
  ...more,
});

export const filterOf = (port) => `permit out 17 from any to any ${port}`;

/** `apn` gives its one APN further keys. With `hasFaults`, packets can make a worker fail: see fault.cjs. */
export async function startStaticGgsn(t, ues, { settings, apn, flags = [], env, hasFaults } = {}) {
  const host = reserveLoopbackSubnet();
  const directory = temporaryDirectory(t);
  const write = (name, content) =>
    writeFileSync(join(directory, name), JSON.stringify(content).replaceAll('SGSN', host(2)));
  const writePolicy = (ues) => write('policy.json', { ues });
  const configure = (settings) => write('ggsn.json', { gn: host(1), policy: 'policy.json', ...settings });
  writePolicy(ues);
  const udp = { listen: `${host(1)}:5000`, peer: `${host(100)}:5000` };
  configure({ apns: apn && [{ name: 'ims', udp, ...apn }], ...settings });
  const [sgsn, farEnd] = await Promise.all([openSocket(host(2), 2152), openSocket(host(100), 5000)]);
  const files = ['--config', join(directory, 'ggsn.json'), '--state-dir', directory];
  const ports = [...(apn ? [] : ['--gi-udp', `${udp.listen}=${udp.peer}`]), '--admin', `${host(1)}:0`];
  const faults = hasFaults && { NODE_OPTIONS: `--require "${FAULT}"`, FAULT_DIRECTORY: directory };
  const server = await startServer(['ggsn', ...files, ...ports, ...flags], { env: { ...faults, ...env } });
  t.teardown(async () => {
    await server.stop('SIGKILL');
    sgsn.close();
    farEnd.close();
  });
  if (server.hasEnded) throw new Error(server.stderr);
  const admin = adminOf(server);
  const logged = (pattern) =>
    logOf({ stderr: server.stderr.replace(/.*$/, '') }).filter(({ msg }) => pattern.test(msg));
  return {
    host,
    directory,
    server,
    admin,
    sgsn,
    farEnd,
    writePolicy,
    configure,
    logged,
    untilLogged: (pattern, count = 1) => until(() => logged(pattern).length >= count),
    call: (method, path, body) => call(admin, method, path, { body }),
    get: async (path) => (await call(admin, 'GET', path)).body,
    down: (ue, port, payload = 'down') =>
      farEnd.send(udpPacket(FAR_END[4], 9, ue, port, payload), 5000, host(1)),
    up: (teid, ue, payload = 'up') =>
      sgsn.send(gPdu(teid, udpPacket(ue, 9, FAR_END[4], 9, payload)), 2152, host(1)),
    /** The IPv4 downlink that has reached the SGSN. */
    delivered: () =>
      sgsn.received
        .filter((datagram) => datagram[1] === 255)
        .map((datagram) => ({
          teid: datagram.readUInt32BE(4),
          port: datagram.readUInt16BE(30),
          payload: datagram.subarray(36).toString(),
        })),
  };
}
