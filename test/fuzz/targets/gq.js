import assert from 'node:assert/strict';
import { echo, readValue, splitAvps } from '../../../dist/protocols/diameter/avp.js';
import {
  decodeDiameter,
  encodeDiameter,
  HEADER_LENGTH,
  messageLength,
} from '../../../dist/protocols/diameter/codec.js';
import { DiameterError } from '../../../dist/protocols/diameter/results.js';
import {
  readBearerEvent,
  readGrant,
  readUeAddresses,
  writeBearerEvent,
  writeGrant,
} from '../../../dist/protocols/gq/command-avps.js';
import { DICTIONARY } from '../../../dist/protocols/gq/dictionary.js';
import { readServiceInformation, writeServiceInformation } from '../../../dist/protocols/gq/service-avps.js';
import * as formats from '../formats.js';
import { afMessages, capturedOn } from '../seeds.js';

export const diameterMessages = () => [...capturedOn(3868), ...afMessages('af.ims.test;1')];

const bodies = (command) => () =>
  diameterMessages()
    .filter((message) => message.readUIntBE(5, 3) === command)
    .map((message) => message.subarray(HEADER_LENGTH));

function checked(bytes) {
  const { avps, fault } = splitAvps(bytes);
  if (fault) throw fault;
  DICTIONARY.check(avps);
  return avps;
}

const sent = (encoded) => checked(Buffer.concat(encoded));

function checkValues({ list }) {
  for (const found of list) {
    const definition = DICTIONARY.find(found);
    const value = definition && readValue(definition, found);
    if (definition?.type.kind === 'grouped') checkValues(value);
    else if (definition)
      assert.deepEqual(definition.type.read(Buffer.from(definition.type.write(value))), value);
  }
}

export const GQ_TARGETS = {
  diameter: {
    format: formats.DIAMETER,
    seeds: diameterMessages,
    refusal: DiameterError,
    check(bytes) {
      if (bytes.length < HEADER_LENGTH || messageLength(bytes, 256 << 10) > bytes.length)
        return 'more is awaited';
      const message = decodeDiameter(bytes.subarray(0, bytes.readUIntBE(1, 3)));
      if (message.fault) throw message.fault;
      assert.deepEqual(decodeDiameter(encodeDiameter(message, message.avps.list.map(echo))), message);
      DICTIONARY.check(message.avps);
      checkValues(message.avps);
    },
  },
  gq: {
    format: formats.AVPS,
    seeds: bodies(265),
    refusal: DiameterError,
    check(bytes) {
      const avps = checked(bytes);
      const grant = readGrant(avps);
      assert.deepEqual(readGrant(sent(writeGrant(grant))), grant);
      const ue = readUeAddresses(avps);
      const rx = ue.length > 0 ? { ue } : undefined;
      // A single dialogue is sent as nothing. A mask that is a prefix comes back with its length.
      const plain = (value) =>
        JSON.stringify(value, (key, field) => (key === 'length' || field === false ? undefined : field));
      const information = readServiceInformation(avps, rx);
      assert.equal(
        plain(readServiceInformation(sent(writeServiceInformation(information)), rx)),
        plain(information),
      );
    },
  },
  'gq-events': {
    format: formats.AVPS,
    seeds: bodies(258),
    refusal: DiameterError,
    check(bytes) {
      const event = readBearerEvent(checked(bytes));
      assert.deepEqual(readBearerEvent(sent(writeBearerEvent(event))), event);
    },
  },
};
