// Reads the GGSN's configuration file. schema.ts defines its keys, and apn-checks.ts the checks across APNs.

import { dirname, resolve } from 'node:path';
import { readDocument } from '../../config/document.js';
import { type AdminConfiguration, resolveTokenPath } from '../../config/network-fields.js';
import { readTls } from '../../config/security-fields.js';
import { type Address, isUnspecified, parseAddress } from '../../net/address.js';
import { type ApnSettings, type GgsnSettings, locatePdf } from '../settings.js';
import { checkApns } from './apn-checks.js';
import { ggsnFile } from './schema.js';

export const DEFAULT_GN: Address = parseAddress('127.0.0.1');

/** The file's contents. Paths in it are made absolute. */
export interface GgsnConfiguration extends Partial<Omit<GgsnSettings, 'policy'>> {
  readonly policy?: string;
  readonly stateDir?: string;
  readonly log?: string;
  readonly admin?: AdminConfiguration;
}

export function readConfigurationFile(file: string): GgsnConfiguration {
  const { content, source } = readDocument(file, ggsnFile);
  if (content.gn && isUnspecified(content.gn))
    throw source.error(['gn'], 'it must be an address that peers can send to');
  const beside = (path: string | undefined) => path && resolve(dirname(file), path);
  const apns = content.apns?.map(
    ({ tun, raw, xdp, udp, memif, maximumRate, localQos, ...settings }, index): ApnSettings => {
      const [gi, second] = [tun && { tun }, raw && { raw }, xdp && { xdp }, udp].filter(
        (port) => typeof port === 'object',
      );
      if (second)
        throw source.error(
          ['apns', index, udp ? 'udp' : xdp ? 'xdp' : 'raw'],
          'give only one of "tun", "raw", "xdp" and "udp"',
        );
      if (gi && memif) throw source.error(['apns', index, 'memif'], 'the APN has another Gi port');
      const local = localQos && { trafficClass: localQos.trafficClass, maxRate: localQos.maximumRate };
      return {
        ...settings,
        gi: memif ? { memif: resolve(dirname(file), memif) } : gi,
        maxRate: maximumRate,
        localQos: local,
      };
    },
  );
  checkApns(apns ?? [], (path, cause) => source.error(['apns', ...path], cause));
  const pdfs = content.go?.pdfs?.map(({ fqdn, address, alternatives, keys, tls }, index) => ({
    ...locatePdf(fqdn, address),
    alternatives,
    security: { keys, tls: tls && readTls(tls, source, ['go', 'pdfs', index, 'tls']) },
  }));
  return {
    ...content,
    apns,
    go: { ...content.go, pdfs },
    admin: resolveTokenPath(content.admin, file),
    policy: beside(content.policy),
    stateDir: beside(content.stateDir),
  };
}
