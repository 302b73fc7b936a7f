import { createRequire } from 'node:module';
import { Hono } from 'hono';
import { secureHeaders } from 'hono/secure-headers';
import { z } from 'zod';
import { InputError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { quote } from '../base/text.js';
import { checkAccess } from './access-control.js';
import { ApiError } from './errors.js';
import { describeApi } from './openapi.js';
import { type Route, route } from './route.js';
import { type Health, health } from './schemas.js';

const { version }: { version: string } = createRequire(import.meta.url)('../../package.json');

/** The routes of the GGSN or the PDF. `createApp` adds /v1/health and /v1/openapi.json. */
export interface Api {
  readonly role: Health['role'];
  readonly routes: readonly Route[];
}

const SECURE_HEADERS = secureHeaders({
  strictTransportSecurity: false,
  xFrameOptions: 'DENY',
  contentSecurityPolicy: {
    defaultSrc: ["'none'"],
    scriptSrc: ["'self'"],
    styleSrc: ["'self'"],
    connectSrc: ["'self'"],
    imgSrc: ["'self'"],
    baseUri: ["'none'"],
    formAction: ["'none'"],
    frameAncestors: ["'none'"],
    requireTrustedTypesFor: ["'script'"],
  },
});

/**
 * Builds the HTTP application. Every request goes through `checkAccess`, and every error is returned as JSON.
 */
export function createApp(api: Api, token: string | undefined, log: Log): Hono {
  const app = new Hono();
  app.use(SECURE_HEADERS, async (context, next) => {
    checkAccess(context.req.raw, token);
    await next();
    context.header('cache-control', 'no-store');
  });
  const routes = withCommonRoutes(api);
  const patternOf = (url: string) => url.replace(/\{(\w+)\}/g, ':$1');
  for (const { method, url, serve } of routes)
    app.on(method, patternOf(url), ({ req }) => serve(req.raw, req.param()));
  for (const url of new Set(routes.map(({ url }) => url))) {
    const allow = routes.flatMap((other) => (other.url === url ? other.method : [])).join(', ');
    app.all(patternOf(url), () => {
      throw new ApiError('method-not-allowed', `${url} takes ${allow}`, { allow });
    });
  }
  app.notFound(({ req }) =>
    new ApiError(
      'not-found',
      `there is no ${quote(req.path)}; /v1/openapi.json lists the routes`,
    ).toResponse(),
  );
  app.onError((error, { req }) => {
    if (error instanceof ApiError) return error.toResponse();
    if (error instanceof InputError) return new ApiError('bad-request', error.message).toResponse();
    log.error({ method: req.method, path: req.path, why: messageOf(error) }, 'an admin request failed');
    return new ApiError('internal', messageOf(error)).toResponse();
  });
  return app;
}

function withCommonRoutes({ role, routes }: Api): Route[] {
  const startedAt = new Date().toISOString();
  let description: Record<string, unknown> | undefined;
  const all: Route[] = [
    route({
      name: 'getHealth',
      method: 'GET',
      url: '/v1/health',
      summary: 'Whether the server is up, and which it is',
      response: health,
      handle: () => ({ status: 'ok' as const, role, version, startedAt }),
    }),
    route({
      name: 'getOpenApi',
      method: 'GET',
      url: '/v1/openapi.json',
      summary: 'This description',
      response: z.record(z.string(), z.unknown()),
      handle: () => (description ??= describeApi(`sblp-gate ${role.toUpperCase()}`, version, all)),
    }),
    ...routes,
  ];
  return all;
}
