import { destination, pino } from 'pino';
import type { Api } from '../admin/app.js';
import { type AdminSettings, checkSettings, readToken } from '../admin/settings.js';
import { formatEndpoint } from '../net/address.js';
import { InputError } from '../net/errors.js';
import type { Log } from '../net/log.js';
import type { AdminConfiguration } from '../policy/admin-fields.js';
import type { AdminFlags } from './admin-options.js';

/** One JSON object for each line, on standard error. */
export function createLog(level = 'info'): Log {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino(
    { level, base: null, formatters, timestamp: pino.stdTimeFunctions.isoTime },
    destination({ dest: 2, sync: true }),
  );
}

/** A server runs until SIGTERM or SIGINT, or until it fails. A second signal ends the process at once. */
export class Lifetime {
  fail: (error: Error) => void = () => {};

  readonly ended = new Promise<void>((resolve, reject) => {
    this.fail = reject;
    const end = () => {
      process.off('SIGTERM', end).off('SIGINT', end);
      resolve();
    };
    process.on('SIGTERM', end).on('SIGINT', end);
  });

  constructor() {
    // A failure may come before anyone awaits the end.
    this.ended.catch(() => {});
  }
}

/** Call it before the server starts, so that a fault in them changes nothing. */
export function adminSettingsOf(flags: AdminFlags, file?: AdminConfiguration): AdminSettings | undefined {
  const listen = flags.admin ?? file?.listen;
  if (listen === undefined) {
    if (flags.adminTokenFile !== undefined) throw new InputError('--admin-token-file needs --admin');
    return undefined;
  }
  const settings = { listen, token: readToken(flags.adminTokenFile ?? file?.tokenFile) };
  checkSettings(settings);
  return settings;
}

interface Service {
  /** What follows `ready` on standard output. */
  readonly ready: string;
  readonly admin: AdminSettings | undefined;
  /** Called only if the admin API is asked for, so that its code is not loaded otherwise. */
  api(): Promise<Api>;
  stop(): Promise<void>;
}

/** Opens the admin API of a server that has started, says that it is ready, and stops both at the end. */
export async function serve(service: Service, lifetime: Lifetime, log: Log): Promise<void> {
  try {
    const { admin: settings } = service;
    const api = settings && (await service.api());
    const admin = api && (await (await import('../admin/server.js')).startAdmin(settings, api, log));
    console.log(`ready ${service.ready}${admin ? ` admin=${formatEndpoint(admin.endpoint)}` : ''}`);
    await lifetime.ended.finally(admin?.stop);
  } finally {
    await service.stop();
  }
}
