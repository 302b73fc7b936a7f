import type { Source } from '../../config/document.js';
import type { Path } from '../../config/path.js';
import { readTls, type TlsFiles } from '../../config/security-fields.js';
import type { TlsSettings } from '../../net/transport/tls.js';

/** Unlike a client, the end that listens cannot do without a certificate. */
export function readServerTls(files: TlsFiles, source: Source, path: Path): TlsSettings {
  const tls = readTls(files, source, path);
  if (tls.certificate === undefined) throw source.error(path, 'a PDF needs a certificate and its key');
  return tls;
}
