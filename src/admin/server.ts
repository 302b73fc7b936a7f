// src/admin is the HTTP admin API of the GGSN and the PDF. Read this file (the listener), then app.ts
// (routing and errors), access-control.ts and route.ts (how a route is declared and validated). ggsn/api.ts
// and pdf/api.ts list each server's routes. page/ is the status page that runs in the browser, and client.ts
// is the client that the command line uses.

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

/** Limits admin connections, so that they cannot exhaust the file descriptors that signalling needs. */
const MAX_CONNECTIONS = 128;

/**
 * The time allowed for receiving a request, in milliseconds. A response, such as a trace, may take longer.
 */
const REQUEST_TIMEOUT = 10_000;

export interface AdminServer {
  /** The listening address, with the port that the kernel chose if port 0 was requested. */
  readonly endpoint: Endpoint;
  stop(): Promise<void>;
}

export async function startAdmin(settings: AdminSettings, api: Api, log: Log): Promise<AdminServer> {
  checkSettings(settings);
  const { listen, token } = settings;
  const app = createApp(api, token, log);
  // A warm-up request. Node loads its fetch classes on first use, which would otherwise stall signalling
  // later.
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
