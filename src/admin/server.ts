import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { type Endpoint, formatAddress } from '../net/address.js';
import { bindError } from '../net/transport/udp.js';
import { type Api, createApp } from './app.js';
import { ApiError } from './errors.js';
import { type AdminSettings, checkSettings } from './settings.js';

/** So that clients cannot use up the descriptors that signalling needs. */
const MAX_CONNECTIONS = 128;

/** In milliseconds. It bounds the request, not the response. */
const REQUEST_TIMEOUT = 10_000;

export interface AdminServer {
  /** With the port that the system chose, if 0 was asked for. */
  readonly endpoint: Endpoint;
  stop(): Promise<void>;
}

export async function startAdmin(settings: AdminSettings, api: Api, log: Log): Promise<AdminServer> {
  checkSettings(settings);
  const { listen, token } = settings;
  const app = createApp(api, token, log);
  // Node loads its HTTP classes on first use, which would hold up signalling later.
  await (await app.request('/v1/health')).text();
  const listener = getRequestListener(app.fetch, {
    overrideGlobalObjects: false,
    errorHandler: (error) => new ApiError('bad-request', messageOf(error)).toResponse(),
  });
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT }, listener);
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(listen.port, formatAddress(listen.address)), 'listening');
  } catch (error) {
    throw bindError(listen, error, 'TCP');
  }
  server.on('error', (error) => log.warn({ why: messageOf(error) }, 'an admin connection was not accepted'));
  return {
    endpoint: { ...listen, port: (server.address() as AddressInfo).port },
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}
