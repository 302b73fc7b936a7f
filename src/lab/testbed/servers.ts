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

/** Milliseconds to wait for Go to open. An external GGSN gets longer, as it may be in a long back-off. */
const GO_CONNECT_TIMEOUT = { started: 10_000, running: 90_000 };

/** Server timers, in milliseconds. A timer that is left out keeps the server's default. */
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

/** The servers that the lab started itself. */
export interface Servers {
  readonly ggsn?: Ggsn;
  readonly pdf?: Pdf;
}

/**
 * Starts the planned servers, and returns once Go is provisioned. Each server's stop function goes to
 * `onStop` as soon as it has started, so that the caller can clean up after a later failure.
 */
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
      // Tap Go only once: at the PDF if the lab started it, and otherwise here.
      tap: pdf ? undefined : (message) => tapGo({ ...message, isSent: !message.isSent }),
      onFailure: (error) => log.error(error.message),
    });
    onStop(ggsn.stop);
  }

  const timeout = GO_CONNECT_TIMEOUT[plan.startsGgsn ? 'started' : 'running'];
  if (await until(() => isProvisioned, timeout, signal)) return { ggsn, pdf };
  throw new Error(`the GGSN did not open Go with the PDF at ${formatEndpoint(go)} in ${timeout / 1000} s`);
}

/** Whether a COPS message is an RPT. A connection's first RPT acknowledges the PDF's provisioning. */
function isReport(bytes: Uint8Array): boolean {
  if (bytes.length < HEADER_LENGTH) return false;
  const decoded = decodeCops(asBuffer(bytes));
  return 'message' in decoded && decoded.message.operation === 'RPT';
}
