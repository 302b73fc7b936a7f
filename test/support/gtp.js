// Builds GTP messages from the layout in TS 29.060 §6 and §7.7, and dissects them with tshark.

import { digits, hexOf, octets } from './octets.js';
import { text2pcap, tshark } from './tshark.js';

export const [CONTROL, USER] = [2123, 2152];
export const Type = { echo: 1, create: 16, update: 18, delete: 20, errorIndication: 26 };

export const word = (number) => digits(number, 4);
export const hexAddress = (address) => hexOf(address.split('.').map(Number));

export function message(type, teid, sequence, elements = '') {
  const datagram = octets(`32 00 0000 ${word(teid)} 0000 0000 ${elements}`);
  datagram[1] = type;
  datagram.writeUInt16BE(datagram.length - 8, 2);
  datagram.writeUInt16BE(sequence, 8);
  return datagram;
}

/** What tshark reads in datagrams. It throws if one is malformed. */
export function dissect(datagrams, fields, port = CONTROL) {
  const capture = text2pcap(datagrams, { args: ['-u', `${port},${port}`] });
  return tshark(capture, ['_ws.malformed', ...fields]).map((row) => {
    if (row['_ws.malformed']) throw new Error(`tshark says ${row['_ws.malformed']}`);
    return fields.map((field) => row[field]);
  });
}
