import test from 'ava';
import fc from 'fast-check';
import { encodeToken, readToken } from '../../../dist/protocols/go/token.js';
import { octets } from '../../support/octets.js';
import { TOKEN } from './examples.js';

const MEANT = { fqdn: 'pdf.example.net', sessionId: octets('0102030405060708') };

test('a token is laid out as RFC 3520 says, and read with or without its length', (t) => {
  t.deepEqual(encodeToken(MEANT), TOKEN);
  t.deepEqual(readToken(TOKEN), MEANT);
  t.deepEqual(readToken(TOKEN.subarray(2)), MEANT);
});

test('attributes may come in any order, among others', (t) => {
  t.deepEqual(readToken(octets('0004 00050200 07000000 00066300 abcd0000 00080101 c0000201 00050103 61')), {
    fqdn: 'a',
    sessionId: octets('07'),
  });
  t.deepEqual(readToken(octets('000c0004 00080101 c0000201')), { fqdn: undefined, sessionId: undefined });
});

test('anything else is no token', (t) => {
  for (const text of [
    '',
    '00',
    '00080005 00040200',
    '000c0004 00040200',
    '0004 00000200',
    '0004 00090200 00',
  ]) {
    t.is(readToken(octets(text)), undefined, text);
  }
});

test('no octets make the reader throw', (t) => {
  const readsAnything = fc.property(fc.uint8Array({ max: 12, maxLength: 40 }), (attributes) => {
    readToken(Uint8Array.of(0, 4, ...attributes));
  });
  t.notThrows(() => fc.assert(readsAnything, { seed: 3520, numRuns: 3000 }));
});
