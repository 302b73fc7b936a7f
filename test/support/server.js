import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { CLI } from './cli.js';
import { until } from './sockets.js';

/** Starts a program and collects its output. It is killed if it outlives this process or two minutes. */
export function startProgram(command, args, options = {}) {
  const child = spawn(command, args, {
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: 120_000,
    killSignal: 'SIGKILL',
    ...options,
  });
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const program = { pid: child.pid, stdout: '', stderr: '', hasEnded: false };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      program[stream] += text;
    });
  }
  program.ended = once(child, 'close').then(([status]) => {
    process.off('exit', kill);
    program.hasEnded = true;
    return { status, stdout: program.stdout, stderr: program.stderr };
  });
  program.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return program.ended;
  };
  return program;
}

/** Starts `sblp-gate`. `env` is added to ours. */
export function startCli(args, { env, cli = CLI, ...options } = {}) {
  return startProgram(process.execPath, [cli, ...args], { env: { ...process.env, ...env }, ...options });
}

/** Starts one of our servers, and returns once it is ready or has ended. */
export async function startServer(args, options) {
  const server = startCli(args, options);
  await until(() => server.hasEnded || server.stdout.startsWith('ready'));
  return server;
}

/** The objects in a server's log. */
export function logOf({ stderr }) {
  return stderr
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
}
