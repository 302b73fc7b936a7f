import { asBuffer } from '../../base/bytes.js';
import type { Log } from '../../base/log.js';
import type { EngineName } from '../../engine/api.js';
import { type Ggsn, startGgsn } from '../../ggsn/ggsn.js';
import { ANY_APN, locatePdf } from '../../ggsn/settings.js';
import { formatEndpoint } from '../../net/address.js';
import { isLoopback } from '../../net/loopback.js';
import { parsePrefix, prefixOf } from '../../net/prefix.js';
import type { StreamTap } from '../../net/transport/message-stream.js';
import { type Pdf, startPdf } from '../../pdf/pdf.js';
import { decodeCops, HEADER_LENGTH } from '../../protocols/cops/codec.js';
import { COPS_PORT } from '../../protocols/cops/options.js';
import { AF_HOST } from '../af/af.js';
import type { Tap } from '../record/entries.js';
import { until } from '../until.js';
import type { Plan } from './plan.js';

export const LAB_FQDN = 'pdf.lab.test';

const POOLS = ['10.45.0.0/16', '2001:db8:45::/48'].map(parsePrefix);

/** A running GGSN may be deep in its back-off. */
const GO_CONNECT_TIMEOUT = { started: 10_000, running: 90_000 };

/** In milliseconds. What is left out has the server's own default. */
export interface Timers {
  readonly sessionRelease?: number;
  readonly mediaRemoval?: number;
  readonly modificationTimeout?: number;
  readonly decisionTimeout?: number;
}

export interface ServerOptions {
  readonly timers?: Timers;
  readonly engine?: EngineName;
  readonly log: Log;
  readonly tap: Tap;
  readonly signal?: AbortSignal;
}

/** Those that the lab has started. */
export interface Servers {
  readonly ggsn?: Ggsn;
  readonly pdf?: Pdf;
}

/** Returns once Go is provisioned. `onStop` gets each thing to undo, also if a later one fails. */
export async function startServers(
  plan: Plan,
  { timers = {}, engine, log, tap, signal }: ServerOptions,
  onStop: (stop: () => unknown) => void,
): Promise<Servers> {
  if (!plan.startsGgsn && !plan.startsPdf) return {};
  const { sessionRelease, mediaRemoval, modificationTimeout, decisionTimeout } = timers;
  const { fqdn, go } = plan.pdf ?? { fqdn: LAB_FQDN, go: { ...plan.gq, port: COPS_PORT } };
  let isProvisioned = false;
  const tapGo: StreamTap = ({ isSent, ...message }) => {
    tap({ interface: 'Go', ...message, from: isSent ? 'pdf' : 'ggsn', to: isSent ? 'ggsn' : 'pdf' });
    isProvisioned ||= isReport(message.bytes);
  };

  let pdf: Pdf | undefined;
  if (plan.startsPdf) {
    const own = prefixOf(go.address);
    pdf = await startPdf({
      listen: go,
      fqdn,
      go: isLoopback(go.address) ? {} : { ggsns: [{ address: [prefixOf(plan.gn), own] }] },
      gq: {
        listen: plan.gq,
        peers: isLoopback(go.address) ? undefined : [{ host: AF_HOST, addresses: [own] }],
      },
      timers: { sessionRelease, mediaRemoval },
      log,
      tap: tapGo,
    });
    onStop(pdf.stop);
  }

  let ggsn: Ggsn | undefined;
  if (plan.startsGgsn) {
    const isOnDevice = plan.farEnd !== undefined;
    const pools = POOLS.filter(({ family }) => !isOnDevice || family === plan.farEnd?.family);
    ggsn = await startGgsn({
      gn: plan.gn,
      apns: [{ name: ANY_APN, pools, gi: plan.gi }],
      go: { pdfs: [locatePdf(fqdn, go)], modificationTimeout, decisionTimeout },
      engine,
      log,
      // Go is seen at the PDF's end if that is ours.
      tap: pdf ? undefined : (message) => tapGo({ ...message, isSent: !message.isSent }),
      onFailure: (error) => log.error(error.message),
    });
    onStop(ggsn.stop);
  }

  const timeout = GO_CONNECT_TIMEOUT[plan.startsGgsn ? 'started' : 'running'];
  if (await until(() => isProvisioned, timeout, signal)) return { ggsn, pdf };
  throw new Error(`the GGSN did not open Go with the PDF at ${formatEndpoint(go)} in ${timeout / 1000} s`);
}

/** The first on a connection answers the PDF's provisioning. */
function isReport(bytes: Uint8Array): boolean {
  if (bytes.length < HEADER_LENGTH) return false;
  const decoded = decodeCops(asBuffer(bytes));
  return 'message' in decoded && decoded.message.operation === 'RPT';
}
