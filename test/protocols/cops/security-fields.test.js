import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { readDocument } from '../../../dist/config/document.js';
import { mapping } from '../../../dist/config/fields.js';
import { integrityKeys, readTls, tlsFiles } from '../../../dist/config/security-fields.js';
import { temporaryDirectory } from '../../support/files.js';
import { testNeeding } from '../../support/needs.js';
import { makeCertificate } from './certificates.js';

function read(directory, text) {
  const file = join(directory, 'server.yaml');
  writeFileSync(file, text);
  const { content, source } = readDocument(
    file,
    mapping({ keys: integrityKeys.optional(), tls: tlsFiles.optional() }),
  );
  return content.keys ?? readTls(content.tls, source, ['tls']);
}

test('keys are text or hexadecimal, with or without a lifetime', (t) => {
  const text = `keys:
  - { id: 1, secret: 007, until: 1970-01-02 }
  - { id: 2, secret: 0x00ff, from: "1970-01-01T02:00:00+01:00" }`;
  t.deepEqual(read(temporaryDirectory(t), text), [
    { id: 1, secret: Buffer.from('007'), until: 86_400_000 },
    { id: 2, secret: Buffer.of(0, 255), from: 3_600_000 },
  ]);
});

test('a bad key is refused by line and cause, and its secret is not shown', (t) => {
  for (const [keys, cause] of [
    ['hunter2', /expected id, secret/],
    ['[{ id: 1, secret: one,hunter2 }]', /a comma needs quotes/],
    ['[{ id: 1, secret: 0xhunter2 }]', /pairs of hexadecimal digits/],
    ['[{ id: 1, secret: hunter2 }, { id: 1, secret: b }]', /id 1 is given twice/],
    ['[{ id: 1, secret: hunter2, from: 2030-02-30 }]', /is not a date/],
    ['[{ id: 1, secret: hunter2, from: 2030-02-02, until: 2030-02-01 }]', /later than "from"/],
    ['[]', /the list is empty/],
  ]) {
    const { message } = t.throws(() => read(temporaryDirectory(t), `\nkeys: ${keys}`), { message: cause });
    t.regex(message, /server.yaml:2: keys/);
    t.notRegex(message, /hunter2/);
  }
});

testNeeding('openssl')('TLS files are read beside the configuration, and unusable ones refused', (t) => {
  const directory = temporaryDirectory(t);
  const ca = makeCertificate(directory, 'ca').certificate;
  const own = makeCertificate(directory, 'pdf', { issuer: 'ca' });
  writeFileSync(join(directory, 'cut.pem'), ca.slice(0, 200));
  const files = (certificate, key, ca = 'ca.pem') =>
    `tls:\n  certificate: ${certificate}\n  key: ${key}\n  ca: ${ca}`;
  t.deepEqual(read(directory, files('pdf.pem', 'pdf.key')), { ...own, ca });
  t.deepEqual(read(directory, 'tls: { ca: ca.pem }'), { ca });
  for (const [text, message] of [
    [files('none.pem', 'pdf.key'), /yaml:2: tls.certificate: .*none.pem: there is no such file/],
    [files('pdf.key', 'pdf.key'), /yaml:2: tls.certificate: the file holds no certificate/],
    [files('pdf.pem', 'pdf.pem'), /yaml:3: tls.key: the file holds no private key/],
    [files('pdf.pem', 'ca.key'), /yaml:3: tls.key: it is not the key of that certificate/],
    [
      files('pdf.pem', JSON.stringify(own.key)),
      /yaml:3: tls.key: expected the path of a file, not its contents$/,
    ],
    [files('pdf.pem', 'pdf.key', 'cut.pem'), /yaml:4: tls.ca: certificate 1 of the file is damaged/],
    ['tls: { key: pdf.key }', /yaml:1: tls: a certificate and its key must be given together/],
  ]) {
    t.throws(() => read(directory, text), { message });
  }
});
