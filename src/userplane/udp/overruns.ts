import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { type Endpoint, formatEndpoint } from '../../net/address.js';

// Counts the datagrams that a `NodeUdpPort` or an inbox had no room for, where the main thread can read them.

const keyOf = (local: Endpoint) => `sblp-gate overruns ${formatEndpoint(local)}`;

/** Starts the count for a port, and shares it with the threads that are started afterwards. */
export function shareOverruns(local: Endpoint): Uint32Array {
  const count = new Uint32Array(new SharedArrayBuffer(4));
  setEnvironmentData(keyOf(local), count);
  return count;
}

export function overrunsOf(local: Endpoint): Uint32Array {
  const count = getEnvironmentData(keyOf(local));
  return count instanceof Uint32Array ? count : shareOverruns(local);
}
