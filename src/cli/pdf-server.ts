import { InputError } from '../base/errors.js';
import { type Endpoint, formatEndpoint } from '../net/address.js';
import { DEFAULT_LISTEN, readConfigurationFile } from '../pdf/config/file.js';
import { startPdf } from '../pdf/pdf.js';
import { DIAMETER_PORT } from '../protocols/diameter/options.js';
import type { AdminFlags } from './options.js';
import {
  adminSettingsOf,
  createLog,
  DEFAULT_LOG_LEVEL,
  keysNeedingRestart,
  ReloadableLifetime,
  serve,
} from './server.js';

export interface PdfFlags extends AdminFlags {
  readonly config?: string;
  readonly listen?: Endpoint;
  readonly gq?: Endpoint;
  readonly fqdn?: string;
  readonly bindByAddress?: boolean;
  readonly log?: string;
}

const SECTIONS = ['admin', 'go', 'gq', 'policy', 'timers', 'limits'];
const RELOADABLE_KEYS = ['log', 'go.ggsns', 'gq.peers'];

export async function servePdf(flags: PdfFlags): Promise<void> {
  const lifetime = new ReloadableLifetime();
  const settings = readSettings(flags);
  const { listen, fqdn, gq, admin } = settings;
  const log = createLog(settings.log);
  // Loaded before the server starts, so that no message arrives uncounted while the import is pending.
  if (admin) await import('../admin/pdf/api.js');
  const pdf = await startPdf({ ...settings, log });
  const ready = [
    `go=${formatEndpoint({ ...listen, port: pdf.port })}`,
    `gq=${formatEndpoint({ ...gq.listen, port: pdf.gqPort ?? gq.listen.port })}`,
    `fqdn=${fqdn}`,
  ].join(' ');
  const api = async () => (await import('../admin/pdf/api.js')).pdfApi(pdf, log);

  async function reload() {
    const fresh = readSettings(flags);
    pdf.reload(fresh);
    log.level = fresh.log ?? DEFAULT_LOG_LEVEL;
    return { needsRestart: keysNeedingRestart(settings, fresh, SECTIONS, RELOADABLE_KEYS) };
  }

  await serve({ ready, admin, api, reload, stop: pdf.stop }, lifetime, log);
  log.info('stopped');
}

/** Reads the configuration file afresh. Command-line flags override its values. */
function readSettings(flags: PdfFlags) {
  const file = flags.config === undefined ? {} : readConfigurationFile(flags.config);
  const { listen = DEFAULT_LISTEN, fqdn, ...others } = { ...file, ...flags };
  if (fqdn === undefined) throw new InputError('a PDF needs a name: give --fqdn, or "fqdn" in its file');
  const gq = { ...file.gq, listen: flags.gq ?? file.gq?.listen ?? { ...listen, port: DIAMETER_PORT } };
  return { ...others, listen, fqdn, gq, admin: adminSettingsOf(flags, file.admin) };
}
