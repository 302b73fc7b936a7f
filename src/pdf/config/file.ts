import { quote } from '../../base/text.js';
import { type AdminConfiguration, locateAdmin } from '../../config/admin-fields.js';
import { readDocument, type Source } from '../../config/document.js';
import { parseCopsEndpoint } from '../../protocols/cops/options.js';
import type { GqSettings } from '../gq/settings.js';
import type { ApplicationPolicy, GoSettings, PdfSettings } from '../settings.js';
import { readGqSection } from './gq.js';
import { pdfFile } from './schema.js';
import { readServerTls } from './server-tls.js';

export interface PdfConfiguration extends Partial<PdfSettings> {
  readonly gq?: Partial<GqSettings>;
  readonly admin?: AdminConfiguration;
  readonly log?: string;
}

export const DEFAULT_LISTEN = parseCopsEndpoint('127.0.0.1');

export function readConfigurationFile(file: string): PdfConfiguration {
  const { content, source } = readDocument(file, pdfFile);
  const go = { ...content.go, tls: content.go?.tls && readServerTls(content.go.tls, source, ['go', 'tls']) };
  checkGo(go, source);
  checkApplications(content.policy?.applications ?? [], source);
  const gq = content.gq && readGqSection(content.gq, source);
  const { maximumBearerRate, ...policy } = content.policy ?? {};
  return {
    ...content,
    policy: { ...policy, maxBearerRate: maximumBearerRate },
    go,
    gq,
    admin: locateAdmin(content.admin, file),
  };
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
