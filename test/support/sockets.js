import { setTimeout } from 'node:timers/promises';
import { parseAddress } from '../../dist/net/address.js';
import { bindUdp, sendUdp } from '../../dist/net/transport/udp.js';

/** A UDP socket that keeps what it receives. */
export async function openSocket(address, port = 0) {
  const socket = await bindUdp({ address: parseAddress(address), port });
  const received = [];
  socket.on('message', (datagram) => received.push(datagram));
  const send = (datagram, toPort, toAddress) =>
    sendUdp(socket, { address: parseAddress(toAddress), port: toPort }, datagram);
  return { received, send, port: socket.address().port, close: () => socket.close() };
}

/** Polls a condition, and throws if it is still false after `milliseconds`. */
export async function until(condition, milliseconds = 20_000) {
  const deadline = performance.now() + milliseconds;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`timed out waiting for ${condition}`);
    await setTimeout(2);
  }
}
