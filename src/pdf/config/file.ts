// Reads the PDF's configuration file. schema.ts declares its keys; this file makes the checks that span several
// keys, loads the TLS files, and gives the settings that ../settings.ts and ../gq/settings.ts describe.

import type { z } from 'zod';
import { quote } from '../../base/text.js';
import { readDocument, type Source } from '../../config/document.js';
import { type AdminConfiguration, resolveTokenPath } from '../../config/network-fields.js';
import type { Path } from '../../config/path.js';
import { readTls, type TlsFiles } from '../../config/security-fields.js';
import type { TlsSettings } from '../../net/transport/tls.js';
import { parseCopsEndpoint } from '../../protocols/cops/options.js';
import type { GqSettings } from '../gq/settings.js';
import type { ApplicationPolicy, GoSettings, PdfSettings } from '../settings.js';
import { type gqSection, pdfFile } from './schema.js';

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
    admin: resolveTokenPath(content.admin, file),
  };
}

function readGqSection(section: z.output<typeof gqSection>, source: Source): Partial<GqSettings> {
  const tls = section.tls && readServerTls(section.tls, source, ['gq', 'tls']);
  const peers = section.peers?.map(({ host, address, relay }, index) => {
    if (address !== undefined || tls?.ca !== undefined) return { host, addresses: address, relay };
    throw source.error(
      ['gq', 'peers', index],
      'anyone can claim an Origin-Host: give "address" or gq.tls.ca',
    );
  });
  return { ...section, tls, peers };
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

/** Unlike a client, the end that listens cannot do without a certificate. */
function readServerTls(files: TlsFiles, source: Source, path: Path): TlsSettings {
  const tls = readTls(files, source, path);
  if (tls.certificate === undefined) throw source.error(path, 'a PDF needs a certificate and its key');
  return tls;
}
