import { DIAMETER_PORT } from '../diameter/options.js';
import { type Endpoint, formatEndpoint } from '../net/address.js';
import { InputError } from '../net/errors.js';
import { DEFAULT_LISTEN, readConfigurationFile } from '../pdf/configuration-file.js';
import { startPdf } from '../pdf/pdf.js';
import type { AdminFlags } from './admin-options.js';
import { adminSettingsOf, createLog, Lifetime, serve } from './server.js';

export interface PdfFlags extends AdminFlags {
  readonly config?: string;
  readonly listen?: Endpoint;
  readonly gq?: Endpoint;
  readonly fqdn?: string;
  readonly log?: string;
}

export async function servePdf(flags: PdfFlags): Promise<void> {
  const file = flags.config === undefined ? {} : readConfigurationFile(flags.config);
  const settings = { ...file, ...flags };
  const { listen = DEFAULT_LISTEN, fqdn } = settings;
  if (fqdn === undefined) throw new InputError('a PDF needs a name: give --fqdn, or "fqdn" in its file');
  const gq = { ...file.gq, listen: flags.gq ?? file.gq?.listen ?? { ...listen, port: DIAMETER_PORT } };
  const admin = adminSettingsOf(flags, file.admin);
  const log = createLog(settings.log);
  const lifetime = new Lifetime();
  // Loaded first, so that it counts signalling from the first message on.
  if (admin) await import('../admin/pdf/api.js');
  const pdf = await startPdf({ ...settings, listen, fqdn, gq, log });
  const ready = [
    `go=${formatEndpoint({ ...listen, port: pdf.port })}`,
    `gq=${formatEndpoint({ ...gq.listen, port: pdf.gqPort ?? gq.listen.port })}`,
    `fqdn=${fqdn}`,
  ].join(' ');
  const api = async () => (await import('../admin/pdf/api.js')).pdfApi(pdf, log);
  await serve({ ready, admin, api, stop: pdf.stop }, lifetime, log);
  log.info('stopped');
}
