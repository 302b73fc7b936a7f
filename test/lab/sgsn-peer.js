// A GGSN that only does as it is told. Its messages are laid out by hand from TS 29.060 §6 and §7.7.

import { startSgsn } from '../../dist/lab/index.js';
import { parseAddress } from '../../dist/net/address.js';
import { bindUdp } from '../../dist/net/udp.js';
import { loopbackCorner, openSocket, until } from '../support/sockets.js';
import { text2pcap, tshark } from '../support/tshark.js';

export const [CONTROL, USER] = [2123, 2152];
export const Type = { echo: 1, create: 16, update: 18, delete: 20, errorIndication: 26 };

export const octets = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
export const word = (number) => number.toString(16).padStart(8, '0');
export const hexAddress = (address) => Buffer.from(address.split('.').map(Number)).toString('hex');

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

/**
 * Answers a request with the elements next in `script`, or else accepts it. Its control TEID is 0xc0, and the
 * data TEIDs and Charging IDs count from 1. `null` in the script loses a request.
 */
export async function setUp(t, options = {}) {
  const host = loopbackCorner();
  const control = await bindUdp({ address: parseAddress(host(1)), port: CONTROL });
  const user = await openSocket(host(1), USER);
  const own = `85 0004 ${hexAddress(host(1))}`;
  let contexts = 0;
  const created = ({ cause = '80', address = '80 0006 f121 0a2d0002', pco = '' } = {}) =>
    `01 ${cause} 10 ${word(++contexts)} 11 000000c0 7f ${word(contexts)} ${address} ${pco} ${own} ${own}`;
  const [script, requests, responses] = [[], [], []];
  control.on('message', (datagram, from) => {
    const type = datagram[1];
    if (![Type.echo, Type.create, Type.update, Type.delete].includes(type)) return responses.push(datagram);
    requests.push(datagram);
    const elements = script.length > 0 ? script.shift() : type === Type.create ? created() : '01 80';
    return (
      elements &&
      control.send(message(type + 1, 0, datagram.readUInt16BE(8), elements), from.port, from.address)
    );
  });
  const start = async (number) => {
    const sgsn = await startSgsn({ address: host(number), ggsn: host(1), ...options });
    t.teardown(() => sgsn.close());
    return sgsn;
  };
  t.teardown(() => {
    control.close();
    user.close();
  });
  /** Makes a request of the first SGSN, and gives the response. */
  const ask = async (type, teid, elements) => {
    const count = responses.length;
    control.send(message(type, teid, count, elements), CONTROL, host(2));
    await until(() => responses.length > count);
    return responses[count];
  };
  const sgsn = await start(2);
  return { host, sgsn, ue: sgsn.addUe(), start, script, created, requests, ask, user };
}
