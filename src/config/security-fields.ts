import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { dirname, resolve } from 'node:path';
import { createSecureContext } from 'node:tls';
import { z } from 'zod';
import { InputError, messageOf } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { TlsSettings } from '../net/transport/tls.js';
import type { IntegrityKey } from '../protocols/cops/options.js';
import type { Source } from './document.js';
import { filePath, integer, mapping, oneOrMore, refuse, scalar, verbatim } from './fields.js';
import type { Path } from './path.js';
import { closestMatches } from './spelling.js';
import { readTextFile } from './text-file.js';

// Schemas for the integrity keys and TLS files that secure the Go interface. Errors must never quote a
// secret.

const ISO_DATE = z.union([z.iso.date(), z.iso.datetime({ offset: true })]);

const date = scalar('a date', (text) => {
  // RFC 3339 §5.6 allows a space for the T, and `date +%z` gives an offset without its colon.
  const strict = text
    .toUpperCase()
    .replace(' ', 'T')
    .replace(/ ?([+-]\d\d):?(\d\d)$/, '$1:$2');
  if (ISO_DATE.safeParse(strict).success) return Date.parse(strict);
  throw new InputError(`${quote(text)} is not a date: write it like 2030-01-31 or 2030-01-31T12:00:00Z`);
});

const secret = verbatim('text, or 0x and hexadecimal digits', (text): Uint8Array => {
  if (!/^0x/i.test(text)) return Buffer.from(text);
  if (/^0x([\da-f]{2})+$/i.test(text)) return Buffer.from(text.slice(2), 'hex');
  throw new InputError('after 0x there must be pairs of hexadecimal digits');
});

const KEY_FIELDS = {
  id: integer('a key id', 0, 0xffffffff).describe('The same on both sides'),
  secret: secret.describe('Text, or 0x and hexadecimal digits'),
  from: date.optional().describe('When it becomes valid, such as 2030-01-31 or 2030-01-31T12:00:00Z'),
  until: date.optional().describe('When it expires'),
};

/**
 * Checks the keys before `mapping` does, because its errors quote stray keys and values, which may be
 * secrets.
 */
const integrityKey = z.preprocess((value, context) => {
  const entries = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  const isKnownKey = ([key, field]: [string, unknown]) =>
    Object.hasOwn(KEY_FIELDS, key) ||
    (field !== null && closestMatches(key, Object.keys(KEY_FIELDS)).length > 0);
  if (entries.length > 0 && entries.every(isKnownKey)) return value;
  return refuse(
    context,
    'expected id, secret and perhaps from and until; a secret with a comma needs quotes',
  );
}, mapping(KEY_FIELDS));

export const integrityKeys: z.ZodType<IntegrityKey[]> = oneOrMore(integrityKey).transform((keys, context) => {
  for (const [index, { id, from, until }] of keys.entries()) {
    if (keys.findIndex((key) => key.id === id) < index) {
      return refuse(context, `the key id ${id} is given twice`, [index, 'id']);
    }
    if (from !== undefined && until !== undefined && until <= from) {
      return refuse(context, 'it must be later than "from"', [index, 'until']);
    }
  }
  return keys;
});

/**
 * Rejects PEM text given in place of a path. Otherwise the "no such file" error would print a private key.
 */
const fileName = filePath.refine(
  (name) => !/-----BEGIN|\n/.test(name),
  'expected the path of a file, not its contents',
);

export const tlsFiles = mapping({
  certificate: fileName.optional().describe("The PEM file of this side's certificate"),
  key: fileName.optional().describe('The PEM file of its private key'),
  ca: fileName.optional().describe("The PEM file of the authorities that sign the peers' certificates"),
});

export type TlsFiles = z.output<typeof tlsFiles>;

/** Reads and checks the files, whose paths are relative to the configuration file. `path` leads to `files`. */
export function readTls(files: TlsFiles, source: Source, path: Path): TlsSettings {
  const check = <T>(field: keyof TlsFiles, action: () => T): T => {
    try {
      return action();
    } catch (error) {
      throw source.error([...path, field], messageOf(error));
    }
  };
  const [certificate, key, ca] = (['certificate', 'key', 'ca'] as const).map((field) => {
    const name = files[field];
    return name && check(field, () => readTextFile(resolve(dirname(source.file), name)));
  });
  if (ca !== undefined) check('ca', () => parseCertificates(ca));
  if (certificate === undefined && key === undefined) return { ca };
  if (certificate === undefined || key === undefined) {
    throw source.error(path, 'a certificate and its key must be given together');
  }
  const [own] = check('certificate', () => parseCertificates(certificate));
  if (!own.checkPrivateKey(check('key', () => parseKey(key)))) {
    throw source.error([...path, 'key'], 'it is not the key of that certificate');
  }
  if (Date.parse(own.validTo) < Date.now()) {
    throw source.error([...path, 'certificate'], `it expired on ${own.validTo}`);
  }
  // OpenSSL makes further checks, such as a minimum key size. Run them now instead of at the first
  // connection.
  check('certificate', () => createSecureContext({ cert: certificate, key, ca }));
  return { certificate, key, ca };
}

function parseCertificates(pem: string): X509Certificate[] {
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]*(-----END CERTIFICATE-----)?/g);
  if (blocks === null) throw new InputError('the file holds no certificate in PEM form');
  return blocks.map((block, index) => {
    try {
      return new X509Certificate(block);
    } catch {
      throw new InputError(`certificate ${index + 1} of the file is damaged`);
    }
  });
}

function parseKey(pem: string): KeyObject {
  if (/^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(pem)) {
    throw new InputError('the key is encrypted: remove its passphrase with "openssl pkey"');
  }
  try {
    return createPrivateKey(pem);
  } catch {
    throw new InputError('the file holds no private key in PEM form');
  }
}
