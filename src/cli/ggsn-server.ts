import { randomInt } from 'node:crypto';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { InputError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { EngineName } from '../engine/api.js';
import { checkApns } from '../ggsn/config/apn-checks.js';
import { DEFAULT_GN, type GgsnConfiguration, readConfigurationFile } from '../ggsn/config/file.js';
import { startGgsn } from '../ggsn/ggsn.js';
import { nextRestartCounter } from '../ggsn/restart-counter.js';
import { ANY_APN, type ApnSettings, type PdfSettings } from '../ggsn/settings.js';
import { type Address, formatAddress } from '../net/address.js';
import type { Prefix } from '../net/prefix.js';
import { readPolicyFile } from '../policy/policy.js';
import type { GiPort } from '../userplane/interfaces.js';
import type { AdminFlags } from './options.js';
import { chooseEngine } from './options.js';
import {
  adminSettingsOf,
  createLog,
  DEFAULT_LOG_LEVEL,
  keysNeedingRestart,
  ReloadableLifetime,
  serve,
} from './server.js';

export interface GgsnFlags extends AdminFlags {
  readonly config?: string;
  readonly gn?: Address;
  readonly pool?: readonly Prefix[];
  readonly tun?: string;
  readonly raw?: string;
  readonly memif?: string;
  readonly xdp?: string;
  readonly gnXdp?: string;
  readonly giUdp?: GiPort;
  readonly policy?: string;
  readonly pdf?: readonly PdfSettings[];
  readonly bindByAddress?: boolean;
  readonly stateDir?: string;
  readonly engine?: EngineName;
  readonly workers?: number;
  readonly burst?: number;
  /** False with `--no-police`. */
  readonly police?: boolean;
  readonly log?: string;
}

const RELOADABLE_KEYS = ['policy', 'log', 'go.pdfs'];

export async function serveGgsn(flags: GgsnFlags): Promise<void> {
  const lifetime = new ReloadableLifetime();
  const settings = readSettings(flags);
  const { gn, policy, stateDir, admin } = settings;
  const log = createLog(settings.log);
  // Loaded before the server starts, so that no message arrives uncounted while the import is pending.
  if (admin) await import('../admin/ggsn/api.js');
  const ggsn = await startGgsn({
    ...settings,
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

  async function reload() {
    const fresh = readSettings(flags);
    const { ues, busyPdfs } = await ggsn.reload({ policyFile: fresh.policy, pdfs: fresh.go.pdfs });
    log.level = fresh.log ?? DEFAULT_LOG_LEVEL;
    const fixed = keysNeedingRestart(settings, fresh, ['admin', 'go', 'gtp'], RELOADABLE_KEYS);
    return { ues, needsRestart: [...fixed, ...busyPdfs.map((fqdn) => `go.pdfs[${fqdn}]`)] };
  }

  await serve({ ready, admin, api, reload, stop }, lifetime, log);
  log.info({ counters: engine.counters() }, 'stopped');
}

/** Reads the configuration file afresh. Command-line flags override its values. */
function readSettings(flags: GgsnFlags) {
  const file = flags.config === undefined ? {} : readConfigurationFile(flags.config);
  const { gn = DEFAULT_GN, workers = 1, ...others } = { ...file, ...flags };
  const pdfs = flags.pdf ?? file.go?.pdfs ?? [];
  const apns = apnsOf(file, flags).map((apn) => (flags.police === false ? { ...apn, police: false } : apn));
  return {
    ...others,
    gn,
    workers,
    apns: flags.bindByAddress ? boundByAddress(apns, pdfs) : apns,
    go: { ...file.go, pdfs },
    admin: adminSettingsOf(flags, file.admin),
  };
}

function apnsOf(
  { apns }: GgsnConfiguration,
  { pool, tun, raw, xdp, memif, giUdp }: GgsnFlags,
): readonly ApnSettings[] {
  const named = Object.entries({ tun, raw, xdp, memif }).find(([, name]) => name !== undefined);
  const gi = named ? (Object.fromEntries([named]) as GiPort) : giUdp;
  if (apns === undefined) {
    const any = [{ name: ANY_APN, pools: pool, gi }];
    checkApns(any, (_, cause) => new InputError(cause));
    return any;
  }
  if (pool ?? gi)
    throw new InputError(
      'the file has "apns", so --pool, --tun, --raw, --xdp, --memif and --gi-udp belong there',
    );
  return apns;
}

/** Each APN that names no PDF of its own gets the first. */
function boundByAddress(apns: readonly ApnSettings[], pdfs: readonly PdfSettings[]): ApnSettings[] {
  if (pdfs.length === 0)
    throw new InputError('--bind-by-address needs a PDF: give --pdf, or "go.pdfs" in the file');
  return apns.map((apn) => ({ ...apn, bindByAddress: apn.bindByAddress ?? pdfs[0].fqdn }));
}

/**
 * Keeps the restart counter in the XDG state directory. If that is not writable, the GGSN starts with a
 * random one.
 */
function defaultRestartCounter(gn: Address, log: Log): number {
  try {
    const base = process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state');
    return nextRestartCounter(join(base, 'sblp-gate', `ggsn-${formatAddress(gn)}`));
  } catch (error) {
    log.warn(`${messageOf(error)}. It is random instead; name a directory with --state-dir`);
    return randomInt(256);
  }
}
