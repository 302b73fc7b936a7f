import { inNamespace } from '../support/namespace.js';

const SCENARIOS = new URL('./server-scenarios.js', import.meta.url).href;

export const SERVER_TARGETS = ['ggsn-gtp-c', 'ggsn-go', 'pdf-go', 'pdf-gq'];

/** Starts fresh servers for each target, in a process of their own. One that hangs is a finding too. */
export async function fuzzServers(names, { seed, inputs }) {
  try {
    return { accepted: await inNamespace(SCENARIOS, 'inTurn', { names, seed, inputs }) };
  } catch ({ stderr, signal, code }) {
    return { finding: { message: `${stderr}the process ended with ${signal ?? code}` } };
  }
}
