import assert from 'node:assert/strict';
import { Framer } from '../../../dist/net/transport/framer.js';
import { decodeCops, encodeCops, HEADER_LENGTH, messageLength } from '../../../dist/protocols/cops/codec.js';
import { CopsError } from '../../../dist/protocols/cops/errors.js';
import { Integrity } from '../../../dist/protocols/cops/integrity.js';
import {
  readInteger,
  readOid,
  readValues,
  writeInteger,
  writeOctets,
  writeOid,
} from '../../../dist/protocols/cops/provisioning/ber.js';
import { ProvisioningFault } from '../../../dist/protocols/cops/provisioning/errors.js';
import { ItemWriter, readItems } from '../../../dist/protocols/cops/provisioning/objects.js';
import { encodeDecision, readDecision } from '../../../dist/protocols/go/decisions.js';
import { encodeReport, readReport } from '../../../dist/protocols/go/reports.js';
import { encodeRequest, readRequest } from '../../../dist/protocols/go/requests.js';
import { encodeToken, readToken } from '../../../dist/protocols/go/token.js';
import * as formats from '../formats.js';
import { split } from '../mutation.js';
import { capturedOn, onGo, pdfMessages, pepMessages, TOKEN } from '../seeds.js';

const HANDLE = '00000002';
const KEYS = [{ id: 1, secret: Buffer.alloc(16, 1) }];
const SIGNED = new Integrity(KEYS, 1).encode(0, { operation: 'OPN', pepId: 'ggsn' });

export const copsMessages = () => [
  ...capturedOn(3288),
  ...pdfMessages(HANDLE),
  ...pepMessages(HANDLE),
  SIGNED,
];

const partsOf = (format, seeds) => seeds.flatMap((seed) => split(format, seed).parts);

const namedData = () =>
  partsOf(
    formats.COPS_OBJECTS,
    copsMessages().map((message) => message.subarray(HEADER_LENGTH)),
  )
    .filter(({ head }) => formats.COPS_OBJECTS.inner(head))
    .map(({ body }) => body);

function written(write) {
  const octets = [];
  write(octets);
  return readValues(Buffer.from(octets))[0];
}

const GO = {
  REQ: [readRequest, encodeRequest],
  DEC: [readDecision, encodeDecision],
  RPT: [readReport, encodeReport],
};

/** Without what an encoder is meant to change: it drops a warning, fills in an error, and cuts a text. */
function essence({ warning, description, error, gates, ...rest }, original) {
  const sorted = gates?.toSorted((one, other) => one.id - other.id);
  if (sorted?.length === 0 && rest.kind === 'gates') return { kind: 'nothing' };
  return { ...rest, ...(original.error && { error }), ...(sorted && { gates: sorted }) };
}

export const GO_TARGETS = {
  cops: {
    format: formats.COPS,
    seeds: copsMessages,
    check(bytes) {
      const decoded = decodeCops(bytes);
      if (decoded.fault) return decoded.fault.message;
      assert.deepEqual(
        decodeCops(encodeCops(decoded.clientType, decoded.message, decoded.integrity)),
        decoded,
      );
    },
  },
  'cops-integrity': {
    format: formats.COPS,
    seeds: () => [SIGNED],
    refusal: CopsError,
    check(bytes) {
      new Integrity(KEYS, 1).verify(bytes);
      assert.deepEqual(bytes, SIGNED);
    },
  },
  framer: {
    format: formats.COPS,
    seeds: () => [Buffer.concat(pepMessages(HANDLE))],
    refusal: CopsError,
    check(bytes) {
      const framer = new Framer(HEADER_LENGTH, (header) => messageLength(header, 1 << 20));
      const messages = [];
      for (let at = 0, size = 1; at < bytes.length; at += size, size = 1 + (bytes[at] % 64)) {
        framer.push(bytes.subarray(at, at + size));
        for (let message = framer.next(); message; message = framer.next()) messages.push(message);
      }
      for (const message of messages) assert.equal(message.readUInt32BE(4), message.length);
      assert.deepEqual(Buffer.concat([...messages, framer.rest()]), bytes);
    },
  },
  ber: {
    format: formats.BER,
    seeds: () =>
      partsOf(formats.COPS_PR, namedData())
        .filter(({ head }) => head[2] <= 3)
        .map(({ body }) => body),
    refusal: ProvisioningFault,
    check(bytes) {
      for (const value of readValues(bytes).slice(0, 64)) {
        const [number, oid] = [readInteger(value), readOid(value)];
        assert.deepEqual(
          written((octets) => writeOctets(octets, value.tag, value.contents)),
          value,
        );
        if (Math.abs(number) < 2 ** 48)
          assert.equal(readInteger(written((octets) => writeInteger(octets, value.tag, number))), number);
        if (oid) assert.deepEqual(readOid(written((octets) => writeOid(octets, oid))), oid);
      }
    },
  },
  'cops-pr': {
    format: formats.COPS_PR,
    seeds: namedData,
    refusal: ProvisioningFault,
    check(bytes) {
      // We never send a prefix.
      const items = [...readItems(bytes)].filter(({ kind }) => kind !== 'prefix');
      const writer = new ItemWriter();
      for (const { kind, prid, values, error } of items) {
        if (kind === 'error') writer.error(error);
        else if (kind === 'prid') writer.removal(prid);
        else
          writer.instance(prid, (octets) =>
            values.map(({ tag, contents }) => writeOctets(octets, tag, contents)),
          );
      }
      assert.deepEqual(
        writer.finish().flatMap((data) => [...readItems(data)]),
        items,
      );
    },
  },
  go: {
    format: formats.COPS,
    seeds: () => copsMessages().filter((bytes) => bytes[1] <= 3),
    check(bytes) {
      const { message } = decodeCops(bytes);
      if (!GO[message?.operation]) return 'it is no REQ, DEC or RPT';
      const [read, encode] = GO[message.operation];
      const again = (encoded) => decodeCops(onGo(encoded)).message;
      const value = read(message);
      if (value.kind === 'unusable') {
        const report = readReport(
          again(encodeReport(message.handle, { kind: 'failure', error: value.error })),
        );
        assert.equal(report.error.code, value.error.code);
        return value.why;
      }
      assert.deepEqual(
        essence(read(again(encode(message.handle, value, true))), value),
        essence(value, value),
      );
    },
  },
  token: {
    format: formats.TOKEN,
    seeds: () => [TOKEN, TOKEN.subarray(2)],
    check(bytes) {
      const token = readToken(bytes);
      if (token?.fqdn === undefined || token.sessionId === undefined) return 'it is not one of ours';
      assert.deepEqual(readToken(encodeToken(token)), token);
    },
  },
};
