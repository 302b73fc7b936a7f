import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { type Sgsn, startSgsn } from '../../../dist/lab/index.js';
import { buildTraffic, type Traffic } from '../../../dist/tools/bench/live/frames.js';
import type { Observer } from '../../../dist/tools/bench/live/live.js';
import { LINKS, type Subscriber } from '../../../dist/tools/bench/live/plan.js';
import { Program } from '../../../dist/tools/bench/live/program.js';
import { Testbed } from '../../../dist/tools/bench/live/testbed.js';
import { FLAT_OUT, runTrial } from '../../../dist/tools/bench/live/trial.js';
import { Harness } from '../harness.js';
import { inParallel } from '../parallel.js';
import { CLI, flagsOf } from '../processes.js';

const LISTER = fileURLToPath(new URL('./lister.js', import.meta.url));

// Both are within the testbed's namespace for the GGSN.
const ADMIN = '127.0.0.1:8080';
const SGSN = '127.0.0.2';

const IDLE_SCRAPES = 200;

export interface AdminOptions {
  readonly contexts: number;
  readonly rounds: number;
}

export interface AdminResult {
  /** Packets a second, in each round. */
  readonly rates: readonly { readonly quiet: number; readonly scraped: number }[];
  /** Milliseconds of the GGSN's processor time for one scrape. */
  readonly scrapeCost: { readonly empty: number; readonly full: number };
  readonly listingSeconds: number;
  /** The longest round trip of an Echo Request, in milliseconds. */
  readonly stall: { readonly quiet: number; readonly listing: number };
}

/** Runs the `ggsn` command as a user would, and fills it by signalling. */
export async function measureAdmin(
  { contexts, rounds }: AdminOptions,
  observer: Observer,
): Promise<AdminResult> {
  const testbed = new Testbed();
  const leave = testbed.ggsn.enter();
  const stateDirectory = mkdtempSync(join(tmpdir(), 'sblp-gate-'));
  const ggsn = startProgram(testbed, stateDirectory);
  let sgsn: Sgsn | undefined;
  try {
    await Promise.race([once(ggsn.child.stdout ?? ggsn.child, 'data'), ggsn.ended]);
    sgsn = await startSgsn({ address: SGSN, ggsn: LINKS.gn.ggsn });
    const empty = await timeScrape(ggsn);
    observer.progress(`activating ${contexts} contexts`);
    const subscribers = await activate(sgsn, contexts, observer);
    const full = await timeScrape(ggsn);
    const traffic = buildTraffic(testbed, subscribers, { direction: 'uplink', size: 64 });
    const rates = await compareRates(ggsn, traffic, rounds, observer);
    observer.progress('listing');
    return { rates, scrapeCost: { empty, full }, ...(await timeListing(sgsn, contexts)) };
  } finally {
    sgsn?.close();
    await ggsn.stop();
    rmSync(stateDirectory, { recursive: true });
    leave();
    testbed.close();
  }
}

function startProgram(testbed: Testbed, stateDirectory: string): Program {
  const flags = {
    gn: LINKS.gn.ggsn,
    tun: 'gi-tun',
    pool: '10.0.0.0/8',
    admin: ADMIN,
    log: 'warn',
    'state-dir': stateDirectory,
  };
  return new Program('the GGSN', testbed, [process.execPath, CLI, 'ggsn', ...flagsOf(flags)], {
    stdio: ['ignore', 'pipe', 'pipe'],
    env: { ...process.env, SBLP_GATE_ADMIN_TOKEN: '' },
  });
}

async function activate(sgsn: Sgsn, count: number, { signal }: Observer): Promise<Subscriber[]> {
  const subscribers: Subscriber[] = [];
  let started = 0;
  await inParallel(async () => {
    while (started++ < count) {
      signal?.throwIfAborted();
      const { ipv4: address = '', teids } = await sgsn.addUe().activate();
      subscribers.push({ address, teids });
    }
  });
  return subscribers;
}

async function scrape(): Promise<void> {
  const text = await (await fetch(`http://${ADMIN}/metrics`)).text();
  if (!text.includes('sblp_gate_packets_total{')) throw new Error(`a scrape failed: ${text}`);
}

async function timeScrape(ggsn: Program): Promise<number> {
  const before = ggsn.processorTime();
  for (let count = 0; count < IDLE_SCRAPES; count++) await scrape();
  return ((ggsn.processorTime() - before) * 1000) / IDLE_SCRAPES;
}

/** Each trial lasts a second. Which of the two goes first alternates, so that drift hits both alike. */
async function compareRates(
  ggsn: Program,
  traffic: Traffic,
  rounds: number,
  { progress, signal }: Observer,
): Promise<AdminResult['rates']> {
  async function rateOf(isScraped: boolean): Promise<number> {
    const [{ arrived, forwardedRate }] = await Promise.all([
      runTrial(ggsn, traffic, { rate: FLAT_OUT, seconds: 1, signal }),
      isScraped && setTimeout(400).then(scrape),
    ]);
    if (arrived === 0) throw new Error('no packet was forwarded');
    return forwardedRate;
  }
  await rateOf(true);
  const rates = [];
  for (let round = 0; round < rounds; round++) {
    progress(`round ${round + 1} of ${rounds}`);
    rates.push(
      round % 2 === 0
        ? { quiet: await rateOf(false), scraped: await rateOf(true) }
        : { scraped: await rateOf(true), quiet: await rateOf(false) },
    );
  }
  return rates;
}

async function timeListing(
  sgsn: Sgsn,
  contexts: number,
): Promise<Pick<AdminResult, 'listingSeconds' | 'stall'>> {
  const lister = new Harness(process.execPath, [LISTER, ADMIN]);
  try {
    await lister.read();
    const quiet = await longestEcho(sgsn, setTimeout(2000));
    const start = performance.now();
    const listed = lister.ask('list');
    const listing = await longestEcho(sgsn, listed);
    if (Number(await listed) !== contexts)
      throw new Error(`${await listed} of ${contexts} contexts were listed`);
    return { listingSeconds: (performance.now() - start) / 1000, stall: { quiet, listing } };
  } finally {
    lister.close();
  }
}

/** One Echo Request follows another, so no stall can fall between two. */
async function longestEcho(sgsn: Sgsn, until: Promise<unknown>): Promise<number> {
  let isOver = false;
  const end = () => {
    isOver = true;
  };
  until.then(end, end);
  let longest = 0;
  while (!isOver) {
    const start = performance.now();
    await sgsn.echo();
    longest = Math.max(longest, performance.now() - start);
  }
  return longest;
}
