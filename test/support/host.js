import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { ip, skipDuplicateDetection } from './namespace.js';

const RUNNER = fileURLToPath(new URL('./host-runner.js', import.meta.url));

/**
 * Another host, in a network namespace of its own, at the far end of a veth pair. Both ends are named `link`
 * and are up. Only for code that `inNamespace` called; the host ends with that process.
 */
export async function startHost(link, queues = 1) {
  const child = spawn('unshare', ['--net', process.execPath, RUNNER], {
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    serialization: 'advanced',
  });
  await once(child, 'message');
  skipDuplicateDetection();
  const end = `name ${link} numrxqueues ${queues} numtxqueues ${queues}`;
  ip(`link add ${end} type veth peer ${end} netns ${child.pid}`);
  ip(`link set ${link} up`);

  const waiting = [];
  const sockets = [];
  child.on('message', ({ socket, datagram, result, error }) => {
    if (datagram) sockets[socket].push(Buffer.from(datagram));
    else if (error) waiting.shift().reject(new Error(error));
    else waiting.shift().resolve(result);
  });
  const call = (method, ...args) =>
    new Promise((resolve, reject) => {
      waiting.push({ resolve, reject });
      child.send({ method, args });
    });

  const host = {
    pid: child.pid,
    /** Runs a program there to its end, and gives what it printed. */
    run: (command, ...args) => call('run', command, args),
    ip: (command) => host.run('ip', ...command.split(' ')),
    /** Like `openSocket` in sockets.js, but in the host's namespace. */
    async openSocket(address, port) {
      const received = [];
      const socket = sockets.push(received) - 1;
      await call('open', socket, address, port);
      return { received, send: (...args) => call('send', socket, ...args) };
    },
  };
  await host.ip(`link set ${link} up`);
  return host;
}
