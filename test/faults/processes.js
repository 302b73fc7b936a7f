// `sblp-gate pdf` and `sblp-gate ggsn` as processes, with the lab's AF and SGSN. All run on real time.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startAf } from '../../dist/lab/index.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { logOf, startServer } from '../support/server.js';
import { until } from '../support/sockets.js';
import { GI_PORT, startAccess, UE_PREFIX } from './access.js';
import { Relay } from './relay.js';

const FQDN = 'pdf.lab.test';

const seconds = () => Math.floor(Date.now() / 1000);
const countOf = (server, text) => logOf(server).filter(({ msg }) => msg === text).length;

/** `directory` takes the configuration and, under `state`, the restart counter. Gi is UDP unless `tun` is set. */
export async function startProcesses(directory, { tun } = {}) {
  const host = reserveLoopbackSubnet();
  const udp = { listen: `${host(1)}:${GI_PORT}`, peer: `${host(3)}:${GI_PORT}` };
  const write = (name, settings) => {
    writeFileSync(join(directory, name), JSON.stringify(settings));
    return ['--config', join(directory, name)];
  };
  const pdfFile = write('pdf.json', { fqdn: FQDN, listen: host(4), timers: { sessionRelease: '1s' } });
  const ggsnFile = write('ggsn.json', {
    gn: host(1),
    stateDir: 'state',
    go: { pdfs: [{ fqdn: FQDN, address: host(4) }] },
    apns: [{ name: 'internet', static: [{ address: UE_PREFIX }], ...(tun ? { tun } : { udp }) }],
  });
  const gq = await Relay.start(host(5), { host: host(4), port: 3868 });
  let pdfStart = 0;

  const network = {
    access: await startAccess({ gn: host(1), sgsn: host(2), farEnd: host(3) }),
    /** Its Origin-State-Id counts seconds. */
    async startPdf() {
      await until(() => seconds() > pdfStart);
      network.pdf = await startServer(['pdf', ...pdfFile]);
      pdfStart = seconds();
    },
    /** Returns once it has reached its PDF, or has ended. */
    async startGgsn() {
      const ggsn = await startServer(['ggsn', ...ggsnFile]);
      network.ggsn = ggsn;
      await until(() => ggsn.hasEnded || countOf(ggsn, 'the Go interface is up') > 0);
    },
    /** Its connection breaks, with no DPR. */
    killAf() {
      gq.cut();
      return network.af.close();
    },
    async startAf() {
      gq.mend();
      network.af = await startAf({ pdf: `${gq.host}:${gq.port}`, timeout: 60_000 });
    },
    /** How many the GGSN holds, by its log. */
    contexts: () => countOf(network.ggsn, 'context activated') - countOf(network.ggsn, 'context deactivated'),
    /** The servers' lines of level `error`. */
    errors: () => [network.pdf, network.ggsn].flatMap(logOf).filter(({ level }) => level === 'error'),
    async stop() {
      gq.close();
      await Promise.all([network.af?.close(), network.pdf?.stop('SIGKILL'), network.ggsn?.stop('SIGKILL')]);
      network.access.close();
    },
  };
  try {
    await network.startPdf();
    await network.startAf();
    await network.startGgsn();
  } catch (error) {
    await network.stop();
    throw error;
  }
  return network;
}
