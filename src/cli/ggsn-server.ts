import { randomInt } from 'node:crypto';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { EngineName } from '../engine/api.js';
import { checkApns } from '../ggsn/configuration-checks.js';
import { DEFAULT_GN, type GgsnConfiguration, readConfigurationFile } from '../ggsn/configuration-file.js';
import { startGgsn } from '../ggsn/ggsn.js';
import { nextRestartCounter } from '../ggsn/restart-counter.js';
import { ANY_APN, type ApnSettings, type PdfSettings } from '../ggsn/settings.js';
import { type Address, formatAddress } from '../net/address.js';
import { InputError, messageOf } from '../net/errors.js';
import type { Log } from '../net/log.js';
import type { Prefix } from '../net/prefix.js';
import { readPolicyFile } from '../policy/policy.js';
import type { GiPort } from '../userplane/interfaces.js';
import type { AdminFlags } from './admin-options.js';
import { chooseEngine } from './options.js';
import { adminSettingsOf, createLog, Lifetime, serve } from './server.js';

export interface GgsnFlags extends AdminFlags {
  readonly config?: string;
  readonly gn?: Address;
  readonly pool?: readonly Prefix[];
  readonly tun?: string;
  readonly raw?: string;
  readonly giUdp?: GiPort;
  readonly policy?: string;
  readonly pdf?: readonly PdfSettings[];
  readonly stateDir?: string;
  readonly engine?: EngineName;
  readonly workers?: number;
  readonly log?: string;
}

export async function serveGgsn(flags: GgsnFlags): Promise<void> {
  const file = flags.config === undefined ? {} : readConfigurationFile(flags.config);
  const settings = { ...file, ...flags };
  const { gn = DEFAULT_GN, policy, stateDir } = settings;
  const admin = adminSettingsOf(flags, file.admin);
  const log = createLog(settings.log);
  const lifetime = new Lifetime();
  // Loaded first, so that it counts signalling from the first message on.
  if (admin) await import('../admin/ggsn/api.js');
  const ggsn = await startGgsn({
    ...settings,
    gn,
    apns: apnsOf(file, flags),
    go: { ...file.go, pdfs: flags.pdf ?? file.go?.pdfs },
    policy: policy === undefined ? undefined : readPolicyFile(policy),
    engine: chooseEngine(settings.engine),
    restartCounter: () =>
      stateDir === undefined ? defaultRestartCounter(gn, log) : nextRestartCounter(stateDir),
    log,
    onFailure: lifetime.fail,
  });
  const { engine, workers, stop } = ggsn;
  const ready = `gn=${formatAddress(gn)} engine=${engine.classifier} workers=${workers}`;
  const api = async () => (await import('../admin/ggsn/api.js')).ggsnApi(ggsn, log);
  await serve({ ready, admin, api, stop }, lifetime, log);
  log.info({ counters: engine.counters() }, 'stopped');
}

function apnsOf({ apns }: GgsnConfiguration, { pool, tun, raw, giUdp }: GgsnFlags): readonly ApnSettings[] {
  const gi = tun !== undefined ? { tun } : raw !== undefined ? { raw } : giUdp;
  if (apns === undefined) {
    const any = [{ name: ANY_APN, pools: pool, gi }];
    checkApns(any, (_, cause) => new InputError(cause));
    return any;
  }
  if (pool ?? gi)
    throw new InputError('the file has "apns", so --pool, --tun, --raw and --gi-udp belong there');
  return apns;
}

/** A user who named no directory may have no home either, and should still get a GGSN. */
function defaultRestartCounter(gn: Address, log: Log): number {
  try {
    const base = process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state');
    return nextRestartCounter(join(base, 'sblp-gate', `ggsn-${formatAddress(gn)}`));
  } catch (error) {
    log.warn(`${messageOf(error)}. It is random instead; name a directory with --state-dir`);
    return randomInt(256);
  }
}
