import { COPS_PORT } from '../cops/options.js';
import { QOS_CLASSES } from '../go/messages.js';
import { type Endpoint, parseEndpoint } from '../net/address.js';
import { parsePrefix } from '../net/prefix.js';
import { quote } from '../net/text.js';
import { type AdminConfiguration, adminFields, locateAdmin } from '../policy/admin-fields.js';
import { readDocument, type Source } from '../policy/document.js';
import { flag, integer, keyword, list, mapping, oneOrMore, scalar, text } from '../policy/fields.js';
import { duration, logLevel, rate, rates } from '../policy/network-fields.js';
import { integrityKeys, tlsFiles } from '../policy/security-fields.js';
import { gqSection, readGqSection } from './gq/configuration.js';
import type { GqSettings } from './gq/settings.js';
import { readServerTls } from './server-tls.js';
import { parseFqdn } from './sessions.js';
import {
  type ApplicationPolicy,
  type GoSettings,
  type PdfSettings,
  SOURCE_PREFIX_CHOICES,
} from './settings.js';

export interface PdfConfiguration extends Partial<PdfSettings> {
  readonly gq?: Partial<GqSettings>;
  readonly admin?: AdminConfiguration;
  readonly log?: string;
}

export function parseGoEndpoint(text: string): Endpoint {
  return parseEndpoint(text, COPS_PORT);
}

export const DEFAULT_LISTEN = parseGoEndpoint('127.0.0.1');

const goEndpoint = scalar('an address', parseGoEndpoint);

const qosClass = keyword(QOS_CLASSES);

const ggsn = mapping({
  pepId: text.optional(),
  address: oneOrMore(scalar('an address or a prefix', (text) => parsePrefix(text))).optional(),
  certificateName: text.optional(),
  keys: integrityKeys.optional(),
});

const application = mapping({
  id: text,
  qosClass: qosClass.optional(),
  mediaRate: rates.optional(),
  rtcpRate: rates.optional(),
});

const schema = mapping({
  listen: goEndpoint.optional(),
  fqdn: scalar('a domain name', parseFqdn).optional(),
  log: logLevel.optional(),
  admin: adminFields.optional(),
  go: mapping({
    ggsns: oneOrMore(ggsn).optional(),
    enabled: flag.optional(),
    keepAlive: duration().optional(),
    tls: tlsFiles.optional(),
    redirect: goEndpoint.optional(),
  }).optional(),
  gq: gqSection.optional(),
  policy: mapping({
    sourcePrefix: keyword(SOURCE_PREFIX_CHOICES).optional(),
    defaultQosClass: qosClass.optional(),
    defaultMediaRate: rate.optional(),
    defaultRtcpRate: rate.optional(),
    maxBearerRate: rate.optional(),
    applications: list(application).optional(),
  }).optional(),
  timers: mapping({
    sessionRelease: duration().optional(),
    mediaRemoval: duration().optional(),
    report: duration(10).optional(),
    serviceInformation: duration(10).optional(),
    retention: duration().optional(),
  }).optional(),
  limits: mapping({
    sessions: integer('the number of sessions', 1, 10_000_000).optional(),
    flowsPerSession: integer('the number of flows', 1, 1024).optional(),
    ggsns: integer('the number of GGSNs', 1, 10_000).optional(),
    handlesPerGgsn: integer('the number of handles', 1, 10_000_000).optional(),
    bindings: integer('the number of sets of binding information', 1, 64).optional(),
  }).optional(),
});

export function readConfigurationFile(file: string): PdfConfiguration {
  const { content, source } = readDocument(file, schema);
  const go = { ...content.go, tls: content.go?.tls && readServerTls(content.go.tls, source, ['go', 'tls']) };
  checkGo(go, source);
  checkApplications(content.policy?.applications ?? [], source);
  const gq = content.gq && readGqSection(content.gq, source);
  return { ...content, go, gq, admin: locateAdmin(content.admin, file) };
}

function checkGo({ tls, ggsns = [] }: GoSettings, source: Source): void {
  for (const [index, { address, certificateName, keys }] of ggsns.entries()) {
    const path = ['go', 'ggsns', index];
    if (certificateName !== undefined && tls?.ca === undefined)
      throw source.error([...path, 'certificateName'], 'no certificate is asked for without go.tls.ca');
    if ((address ?? certificateName ?? keys) === undefined)
      throw source.error(path, 'anyone can claim a PEPID: give "address", "keys" or "certificateName"');
  }
}

function checkApplications(applications: readonly ApplicationPolicy[], source: Source): void {
  for (const [index, { id }] of applications.entries()) {
    if (applications.findIndex((other) => other.id === id) < index)
      throw source.error(['policy', 'applications', index, 'id'], `${quote(id)} is given twice`);
  }
}
