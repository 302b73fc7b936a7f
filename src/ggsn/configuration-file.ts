import { dirname, resolve } from 'node:path';
import { MAX_WORKERS } from '../engine/enforcer.js';
import { isApn } from '../gtp/apn.js';
import { TRAFFIC_CLASSES } from '../gtp/qos.js';
import { type Address, parseAddress } from '../net/address.js';
import { InputError } from '../net/errors.js';
import { parseHostName } from '../net/host-name.js';
import { quote } from '../net/text.js';
import { type AdminConfiguration, adminFields, locateAdmin } from '../policy/admin-fields.js';
import { readDocument } from '../policy/document.js';
import { flag, integer, keyword, list, mapping, oneOrMore, scalar, text } from '../policy/fields.js';
import {
  address,
  dscp,
  duration,
  endpoint,
  imsi,
  logLevel,
  prefix,
  rates,
} from '../policy/network-fields.js';
import { integrityKeys, readTls, tlsFiles } from '../policy/security-fields.js';
import { checkApns } from './configuration-checks.js';
import { LEAST_ECHO_INTERVAL } from './paths.js';
import { locatePdf, parsePdfEndpoint } from './pep/pdf-location.js';
import { ANY_APN, type ApnSettings, type GgsnSettings } from './settings.js';

export const DEFAULT_GN: Address = parseAddress('127.0.0.1');

/** The file's contents. Paths in it are made absolute. */
export interface GgsnConfiguration extends Partial<Omit<GgsnSettings, 'policy'>> {
  readonly policy?: string;
  readonly stateDir?: string;
  readonly log?: string;
  readonly admin?: AdminConfiguration;
}

const apnName = scalar('an APN', (name) => {
  if (name === ANY_APN || isApn(name)) return name;
  throw new InputError(`${quote(name)} is not an APN: use letters, digits, "-" and ".", or "*" for any`);
});

const mark = dscp.optional();

const apn = mapping({
  name: apnName,
  pools: oneOrMore(prefix).optional(),
  static: list(mapping({ address: prefix, imsi: imsi.optional() })).optional(),
  tun: text.optional(),
  raw: text.optional(),
  udp: mapping({ listen: endpoint, peer: endpoint }).optional(),
  mtu: integer('an MTU', 1280, 65_000).optional(),
  dns: oneOrMore(address).optional(),
  pcscf: oneOrMore(address).optional(),
  imsSignalling: flag.optional(),
  maxRate: rates.optional(),
  police: flag.optional(),
  go: flag.optional(),
  localQos: mapping({
    trafficClass: keyword(TRAFFIC_CLASSES).optional(),
    maxRate: rates.optional(),
  }).optional(),
  dscp: mapping({
    conversational: mark,
    streaming: mark,
    interactive1: mark,
    interactive2: mark,
    interactive3: mark,
    background: mark,
  }).optional(),
});

const pdfEndpoint = scalar('an address', parsePdfEndpoint);

const pdf = mapping({
  fqdn: scalar('a domain name', parseHostName),
  address: pdfEndpoint.optional(),
  alternatives: oneOrMore(pdfEndpoint).optional(),
  keys: integrityKeys.optional(),
  tls: tlsFiles.optional(),
});

const pepId = scalar('a PEP identifier', (name) => {
  if (/^[ -~]{1,255}$/.test(name)) return name;
  throw new InputError(`${quote(name)} is not a PEP identifier, which is ASCII text`);
});

const schema = mapping({
  gn: address.optional(),
  workers: integer('the number of workers', 1, MAX_WORKERS).optional(),
  engine: keyword(['native', 'ts']).optional(),
  stateDir: text.optional(),
  policy: text.optional(),
  log: logLevel.optional(),
  admin: adminFields.optional(),
  gtp: mapping({
    t3Response: duration(10).optional(),
    n3Requests: integer('the number of attempts', 1, 100).optional(),
    echoInterval: duration(LEAST_ECHO_INTERVAL).optional(),
    anyOrder: flag.optional(),
  }).optional(),
  go: mapping({
    pdfs: oneOrMore(pdf).optional(),
    pepId: pepId.optional(),
    decisionTimeout: duration(10).optional(),
    modificationTimeout: duration().optional(),
    cacheLifetime: duration().optional(),
  }).optional(),
  apns: oneOrMore(apn).optional(),
});

export function readConfigurationFile(file: string): GgsnConfiguration {
  const { content, source } = readDocument(file, schema);
  if (content.gn?.words.some(Boolean) === false)
    throw source.error(['gn'], 'it must be an address that peers can send to');
  const beside = (path: string | undefined) => path && resolve(dirname(file), path);
  const apns = content.apns?.map(({ tun, raw, udp, ...settings }, index): ApnSettings => {
    const [gi, second] = [tun && { tun }, raw && { raw }, udp].filter((port) => typeof port === 'object');
    if (second)
      throw source.error(['apns', index, udp ? 'udp' : 'raw'], 'give only one of "tun", "raw" and "udp"');
    return { ...settings, gi };
  });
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
    admin: locateAdmin(content.admin, file),
    policy: beside(content.policy),
    stateDir: beside(content.stateDir),
  };
}
