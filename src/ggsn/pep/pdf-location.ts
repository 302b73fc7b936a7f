import { type Endpoint, formatAddress } from '../../net/address.js';
import { parseHostName } from '../../net/host-name.js';
import { COPS_PORT, parseCopsEndpoint } from '../../protocols/cops/options.js';
import type { PdfSettings } from '../settings.js';

export function locatePdf(fqdn: string, endpoint: Endpoint | undefined): PdfSettings {
  return { fqdn, host: endpoint && formatAddress(endpoint.address), port: endpoint?.port ?? COPS_PORT };
}

/** Reads `FQDN[=ADDRESS[:PORT]]`. */
export function parsePdf(text: string): PdfSettings {
  const [fqdn, ...address] = text.split('=');
  return locatePdf(
    parseHostName(fqdn),
    address.length > 0 ? parseCopsEndpoint(address.join('=')) : undefined,
  );
}
