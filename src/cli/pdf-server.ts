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
  readonly log?: string;
}

export async function servePdf(flags: PdfFlags): Promise<void> {
  const file = flags.config === undefined ? {} : readConfigurationFile(flags.config);
  const settings = { ...file, ...flags };
  const { listen = DEFAULT_LISTEN, fqdn } = settings;
  if (fqdn === undefined) throw new InputError('a PDF needs a name: give --fqdn, or "fqdn" in its file');
  const gq = { ...file.gq, listen: flags.gq ?? file.gq?.listen ?? { ...listen, port: DIAMETER_PORT } };
  const log = createLog(settings.log);
  const lifetime = new Lifetime();
  const { port, gqPort = gq.listen.port, stop } = await startPdf({ ...settings, listen, fqdn, gq, log });
  console.log(
    `ready go=${formatEndpoint({ ...listen, port })} gq=${formatEndpoint({ ...gq.listen, port: gqPort })} fqdn=${fqdn}`,
  );
  await lifetime.ended.finally(stop);
  log.info('stopped');
}
