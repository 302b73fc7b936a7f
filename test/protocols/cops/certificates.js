import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Has openssl make `NAME.pem` and `NAME.key`. Without an issuer it signs itself. Gives their text. */
export function makeCertificate(directory, name, { issuer, names } = {}) {
  const args = [
    `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name}`,
    `-out ${name}.pem -keyout ${name}.key`,
    issuer && `-CA ${issuer}.pem -CAkey ${issuer}.key -addext basicConstraints=CA:FALSE`,
    names && `-addext subjectAltName=${names}`,
  ];
  execFileSync('openssl', args.filter(Boolean).join(' ').split(' '), { cwd: directory, stdio: 'pipe' });
  const read = (ending) => readFileSync(join(directory, `${name}.${ending}`), 'utf8');
  return { certificate: read('pem'), key: read('key') };
}
