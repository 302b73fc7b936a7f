import { tokenRoute } from '../admin/pdf/token.js';
import { type AdminServer, startAdmin } from '../admin/server.js';
import { readToken } from '../admin/settings.js';
import { DIAMETER_PORT } from '../diameter/options.js';
import { type Endpoint, formatEndpoint } from '../net/address.js';
import { InputError } from '../net/errors.js';
import { DEFAULT_LISTEN, readConfigurationFile } from '../pdf/configuration-file.js';
import { startPdf } from '../pdf/pdf.js';
import { createLog, Lifetime } from './server.js';

export interface PdfFlags {
  readonly config?: string;
  readonly listen?: Endpoint;
  readonly gq?: Endpoint;
  readonly fqdn?: string;
  readonly admin?: Endpoint;
  readonly adminTokenFile?: string;
  readonly log?: string;
}

export async function servePdf(flags: PdfFlags): Promise<void> {
  const file = flags.config === undefined ? {} : readConfigurationFile(flags.config);
  const settings = { ...file, ...flags };
  const { listen = DEFAULT_LISTEN, fqdn } = settings;
  if (fqdn === undefined) throw new InputError('a PDF needs a name: give --fqdn, or "fqdn" in its file');
  const gq = { ...file.gq, listen: flags.gq ?? file.gq?.listen ?? { ...listen, port: DIAMETER_PORT } };
  const adminSettings = flags.admin && { listen: flags.admin, token: readToken(flags.adminTokenFile) };
  const log = createLog(settings.log);
  const lifetime = new Lifetime();
  const pdf = await startPdf({ ...settings, listen, fqdn, gq, log });
  let admin: AdminServer | undefined;
  try {
    admin =
      adminSettings && (await startAdmin(adminSettings, { role: 'pdf', routes: [tokenRoute(pdf)] }, log));
    const facts = [
      `go=${formatEndpoint({ ...listen, port: pdf.port })}`,
      `gq=${formatEndpoint({ ...gq.listen, port: pdf.gqPort ?? gq.listen.port })}`,
      `fqdn=${fqdn}`,
      admin && `admin=${formatEndpoint(admin.endpoint)}`,
    ];
    console.log(`ready ${facts.filter(Boolean).join(' ')}`);
    await lifetime.ended;
  } finally {
    await Promise.all([admin?.stop(), pdf.stop()]);
  }
  log.info('stopped');
}
