// The process that `startHost` starts. It answers calls in their order.
import { execFileSync } from 'node:child_process';
import { promisify } from 'node:util';
import { parseAddress } from '../../dist/net/address.js';
import { bindUdp } from '../../dist/net/transport/udp.js';
import { skipDuplicateDetection } from './namespace.js';

const sockets = [];

const METHODS = {
  run: (command, args) => execFileSync(command, args, { encoding: 'utf8', timeout: 30_000 }),
  async open(socket, address, port) {
    sockets[socket] = await bindUdp({ address: parseAddress(address), port });
    sockets[socket].on('message', (datagram) => process.send({ socket, datagram }));
  },
  send: (socket, ...args) => promisify(sockets[socket].send).apply(sockets[socket], args),
};

let lastCall = Promise.resolve();
process.on('message', ({ method, args }) => {
  lastCall = lastCall
    .then(() => METHODS[method](...args))
    .then(
      (result) => process.send({ result }),
      (error) => process.send({ error: error.message }),
    );
});
process.on('disconnect', () => process.exit());
skipDuplicateDetection();
process.send('ready');
