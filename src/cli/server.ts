import { destination, pino } from 'pino';
import type { Api } from '../admin/app.js';
import type { ReloadReport } from '../admin/reload.js';
import { type AdminSettings, checkSettings, readToken } from '../admin/settings.js';
import { InputError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { AdminConfiguration } from '../config/network-fields.js';
import { formatEndpoint } from '../net/address.js';
import type { AdminFlags } from './options.js';
import { changedKeys, Reloader } from './reload.js';

export const DEFAULT_LOG_LEVEL = 'info';

/** One JSON object for each line, on standard error. */
export function createLog(level = DEFAULT_LOG_LEVEL): Log & { level: string } {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino(
    { level, base: null, formatters, timestamp: pino.stdTimeFunctions.isoTime },
    destination({ dest: 2, sync: true }),
  );
}

/** A server runs until SIGTERM or SIGINT, or until it fails. A second signal ends the process at once. */
export class ServerLifetime {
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

/**
 * Also turns SIGHUP into a reload. Create it before reading any file, so that an early SIGHUP does not kill
 * the process.
 */
export class ReloadableLifetime extends ServerLifetime {
  #isReloadDue = false;
  #reload = () => {
    this.#isReloadDue = true;
  };

  constructor() {
    super();
    process.on('SIGHUP', () => this.#reload());
  }

  /** A SIGHUP that came while the server was starting is acted on now. */
  onHangUp(reload: () => void): void {
    this.#reload = reload;
    if (this.#isReloadDue) reload();
  }
}

/**
 * Merges and checks the admin settings. Call it before starting the server, so that an error leaves nothing
 * running.
 */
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
  /** Reads the files again and puts them in force, or throws and changes nothing. */
  reload(): Promise<ReloadReport>;
  stop(): Promise<void>;
}

/** Opens the admin API of a server that has started, says that it is ready, and stops both at the end. */
export async function serve(service: Service, lifetime: ReloadableLifetime, log: Log): Promise<void> {
  try {
    const { admin: settings } = service;
    const reloader = new Reloader(service.reload, log);
    const admin = settings && (await openAdmin(settings, await service.api(), reloader, log));
    // The reloader logs a refusal.
    lifetime.onHangUp(() => reloader.request().catch(() => {}));
    console.log(`ready ${service.ready}${admin ? ` admin=${formatEndpoint(admin.endpoint)}` : ''}`);
    await lifetime.ended.finally(admin?.stop);
  } finally {
    await service.stop();
  }
}

async function openAdmin(settings: AdminSettings, api: Api, reloader: Reloader, log: Log) {
  const { startAdmin } = await import('../admin/server.js');
  const { reloadRoute } = await import('../admin/reload.js');
  return startAdmin(
    settings,
    { ...api, routes: [...api.routes, reloadRoute(() => reloader.request())] },
    log,
  );
}

interface Settings {
  readonly admin?: AdminSettings;
}

/** The configuration keys that have changed and that a reload cannot apply, being absent from `reloaded`. */
export function keysNeedingRestart(
  before: Settings,
  after: Settings,
  sections: string[],
  reloaded: string[],
) {
  // A changed token is reported as `admin.tokenFile`, which is the key that the user knows.
  const asInFile = ({ admin, ...others }: Settings) => ({
    ...others,
    admin: { listen: admin?.listen, tokenFile: admin?.token },
  });
  return changedKeys(asInFile(before), asInFile(after), sections).filter((key) => !reloaded.includes(key));
}
