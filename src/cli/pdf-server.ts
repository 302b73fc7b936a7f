import type { Api } from '../admin/app.js';
import { DIAMETER_PORT } from '../diameter/options.js';
import { type Endpoint, formatEndpoint } from '../net/address.js';
import { InputError } from '../net/errors.js';
import { DEFAULT_LISTEN, readConfigurationFile } from '../pdf/configuration-file.js';
import { type Pdf, startPdf } from '../pdf/pdf.js';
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
  const pdf = await startPdf({ ...settings, listen, fqdn, gq, log });
  const ready = [
    `go=${formatEndpoint({ ...listen, port: pdf.port })}`,
    `gq=${formatEndpoint({ ...gq.listen, port: pdf.gqPort ?? gq.listen.port })}`,
    `fqdn=${fqdn}`,
  ].join(' ');
  await serve({ ready, admin, api: () => apiOf(pdf), stop: pdf.stop }, lifetime, log);
  log.info('stopped');
}

async function apiOf(pdf: Pdf): Promise<Api> {
  const { tokenRoute } = await import('../admin/pdf/token.js');
  return { role: 'pdf', routes: [tokenRoute(pdf)] };
}
