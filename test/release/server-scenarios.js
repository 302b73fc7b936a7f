import { ip } from '../support/namespace.js';
import { startServer } from '../support/server.js';

/** Starts and stops a server on each configuration file, with the addresses that the files name. */
export async function startEach({ files, stateDirectory }) {
  for (const host of [11, 12, 21, 22]) {
    ip(`address add 192.0.2.${host} dev lo`);
    ip(`address add 2001:db8::${host} dev lo nodad`);
  }
  const outcomes = [];
  for (const file of files) {
    const role = /(ggsn|pdf)\d?\.yaml$/.exec(file)[1];
    const server = await startServer([
      role,
      '--config',
      file,
      ...(role === 'ggsn' ? ['--state-dir', stateDirectory] : []),
    ]);
    outcomes.push({ file, ...(await server.stop()) });
  }
  return outcomes;
}
