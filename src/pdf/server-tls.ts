import type { TlsSettings } from '../net/tls.js';
import type { Source } from '../policy/document.js';
import type { Path } from '../policy/path.js';
import { readTls, type TlsFiles } from '../policy/security-fields.js';

/** Unlike a client, the end that listens cannot do without a certificate. */
export function readServerTls(files: TlsFiles, source: Source, path: Path): TlsSettings {
  const tls = readTls(files, source, path);
  if (tls.certificate === undefined) throw source.error(path, 'a PDF needs a certificate and its key');
  return tls;
}
