// A GGSN that only does as it is told.

import { startSgsn } from '../../dist/lab/index.js';
import { parseAddress } from '../../dist/net/address.js';
import { reserveLoopbackSubnet } from '../../dist/net/loopback.js';
import { bindUdp } from '../../dist/net/transport/udp.js';
import { CONTROL, hexAddress, message, Type, USER, word } from '../support/gtp.js';
import { openSocket, until } from '../support/sockets.js';

/**
 * Answers a request with the elements next in `script`, or else accepts it. Its control TEID is 0xc0, and the
 * data TEIDs and Charging IDs count from 1. `null` in the script loses a request.
 */
export async function setUp(t, options = {}) {
  const host = reserveLoopbackSubnet();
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
