import { readToken } from '../admin/settings.js';
import { InputError } from '../base/errors.js';
import { TunUe, type TunUeOptions } from '../lab/ue/tun-ue.js';
import type { Endpoint } from '../net/address.js';
import type { Prefix } from '../net/prefix.js';
import { createLog, ServerLifetime } from './server.js';

export interface SgsnFlags extends Pick<TunUeOptions, 'listen' | 'ggsn' | 'tun' | 'apn' | 'imsi' | 'type'> {
  readonly route?: readonly Prefix[];
  readonly pdfAdmin?: Endpoint;
  readonly adminTokenFile?: string;
  readonly log?: string;
}

export async function serveSgsn(flags: SgsnFlags): Promise<void> {
  const { route: routes = [], pdfAdmin, adminTokenFile } = flags;
  if (adminTokenFile !== undefined && pdfAdmin === undefined)
    throw new InputError('--admin-token-file needs --pdf-admin');
  const pdf = pdfAdmin && { listen: pdfAdmin, token: readToken(adminTokenFile) };
  const lifetime = new ServerLifetime();
  const log = createLog(flags.log);
  const ue = await TunUe.attach({ ...flags, routes, pdf, log, onFailure: lifetime.fail });
  const { ipv4, ipv6 } = ue.primary;
  console.log(`ready tun=${flags.tun}${ipv4 ? ` ipv4=${ipv4}` : ''}${ipv6 ? ` ipv6=${ipv6}` : ''}`);
  await lifetime.ended.finally(() => ue.stop());
  log.info('stopped');
}
