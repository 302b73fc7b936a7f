// COPS-PR objects laid out from RFC 3084 §4 and TS 29.207 Annex B, as hexadecimal, without our encoder.

import { digits, octets } from '../../support/octets.js';

const GO = '2b06010401d12f0101';
const FRAMEWORK = '2b0601020202';

const ENTRIES = {
  authReqCap: `${GO}010101`,
  handler: `${GO}020101`,
  event: `${GO}030101`,
  binding: `${GO}04010101`,
  flow: `${GO}04010201`,
  failure: `${GO}04020101`,
  decision: `${GO}04020201`,
  icid: `${GO}04020301`,
  direction: `${GO}04020401`,
  qos: `${GO}04020501`,
  gateDecision: `${GO}04020601`,
  gate: `${GO}04020701`,
  report: `${GO}050101`,
  charging: `${GO}050201`,
  usage: `${GO}050301`,
  componentLimits: `${FRAMEWORK}010401`,
  base: `${FRAMEWORK}030101`,
  filter: `${FRAMEWORK}030201`,
};

export const END = '060100';
export const NULL = '0500';
export const GO_PREFIX = `0609${GO}`;

const tagged = (tag) => (contents) => `${tag}${digits(contents.length / 2)}${contents}`;

export const integer = tagged('02');
export const octetString = tagged('04');
export const unsigned = tagged('42');
export const to = (name, id = 1) => tagged('06')(ENTRIES[name] + digits(id));

export function object(number, contents) {
  const length = 4 + contents.length / 2;
  return `${digits(length, 2)}${digits(number)}01${contents}${'00'.repeat(-length & 3)}`;
}

/** The index is put in front of `values`, except in the one class that has none. */
export function instance(name, id, ...values) {
  const index = name === 'filter' ? '' : unsigned(digits(id));
  return object(1, to(name, id)) + object(3, index + values.join(''));
}

const context = { requestType: 8, messageType: 2 };
const decision = (command, flags, objects) => ({ context, command, flags, data: octets(objects.join('')) });

export const install = (...objects) => decision('install', 0, objects);
export const remove = (...objects) => decision('remove', 0, objects);
export const DEC = (...decisions) => ({ operation: 'DEC', handle: '02', solicited: true, decisions });

export function REQ(...objects) {
  return { operation: 'REQ', handle: '02', context, clientInformation: [octets(objects.join(''))] };
}

export function RPT(type, ...objects) {
  return {
    operation: 'RPT',
    handle: '02',
    solicited: true,
    type,
    clientInformation: [octets(objects.join(''))],
  };
}
