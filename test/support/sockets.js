import { randomInt } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { parseAddress } from '../../dist/net/address.js';
import { bindUdp } from '../../dist/net/udp.js';

/** GTP's ports are fixed, so each test takes its own corner of 127/8. Gives the address of a host there. */
export function loopbackCorner() {
  const corner = `127.${randomInt(1, 255)}.${randomInt(256)}`;
  return (host) => `${corner}.${host}`;
}

/** A UDP socket that keeps what it receives. */
export async function openSocket(address, port = 0) {
  const socket = await bindUdp({ address: parseAddress(address), port });
  const received = [];
  socket.on('message', (datagram) => received.push(datagram));
  const send = (datagram, toPort, toAddress) =>
    new Promise((resolve, reject) => {
      socket.send(datagram, toPort, toAddress, (error) => (error ? reject(error) : resolve()));
    });
  return { received, send, port: socket.address().port, close: () => socket.close() };
}

/** Waits for a condition, and throws if it has not come after a generous time. */
export async function until(condition, milliseconds = 20_000) {
  const deadline = performance.now() + milliseconds;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`timed out waiting for ${condition}`);
    await setTimeout(2);
  }
}
