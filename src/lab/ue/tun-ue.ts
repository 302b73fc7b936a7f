// The UE of the `sgsn` command, whose applications are real programs behind a TUN device.
//
// This file attaches the UE and moves its packets. uplink-classifier.ts chooses each uplink packet's context.
// pdf-sessions.ts reads the UE's sessions and tokens from a PDF, and media-bearers.ts keeps a secondary
// context for each of their media.

import { setTimeout } from 'node:timers/promises';
import type { AdminSettings } from '../../admin/settings.js';
import { MAX_TIMER_DELAY } from '../../base/clock.js';
import { InputError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { type Address, formatAddress, parseAddress, sameAddress } from '../../net/address.js';
import { parseIpPacket } from '../../net/ip-packet.js';
import { ADDRESS_BITS, type Prefix } from '../../net/prefix.js';
import { Cause } from '../../protocols/gtp/causes.js';
import { ioAddon } from '../../userplane/io-addon.js';
import { checkDeviceName } from '../../userplane/netlink/links.js';
import { PortBatch } from '../../userplane/port.js';
import { TunDevice } from '../../userplane/tun/device.js';
import { TunPort } from '../../userplane/tun/port.js';
import type { Ending, PdpContext, PrimaryActivation, Sgsn, Ue } from '../sgsn/api.js';
import { RefusalError } from '../sgsn/refusal.js';
import { startSgsn } from '../sgsn/sgsn.js';
import { MediaBearers } from './media-bearers.js';
import { PdfSessions } from './pdf-sessions.js';
import { UplinkClassifier } from './uplink-classifier.js';

export interface TunUeOptions extends Pick<PrimaryActivation, 'apn' | 'type'> {
  /** The SGSN's address on Gn. */
  readonly listen: Address;
  readonly ggsn: Address;
  readonly imsi?: string;
  readonly tun: string;
  /** Those of a family in which the UE gets no address are left out. */
  readonly routes: readonly Prefix[];
  /** The admin API from which tokens are fetched. Without it the UE has only its primary context. */
  readonly pdf?: AdminSettings;
  readonly log: Log;
  /** The UE can carry no more packets, and should be stopped. */
  readonly onFailure: (error: Error) => void;
}

/** In octets, where the GGSN names none (TS 23.060 §9.3). */
const DEFAULT_MTU = 1500;

/** In milliseconds. TS 29.060 §7.2.1 allows no more than one Echo Request a minute. */
const ECHO_INTERVAL = 60_000;

/** In milliseconds. It bounds the speech that is lost before a new call has its bearer. */
const POLL_INTERVAL = 100;

const LOSSES: Partial<Record<Ending, string>> = {
  'deleted-by-ggsn': "the GGSN deleted the UE's primary context",
  'unknown-to-ggsn': "the GGSN no longer knows the UE's primary context; it may have restarted",
};

export class TunUe {
  readonly primary: PdpContext;
  readonly #options: TunUeOptions;
  readonly #sgsn: Sgsn;
  readonly #classifier: UplinkClassifier;
  readonly #uplink = PortBatch.withSlots('uplink');
  readonly #downlink = PortBatch.withSlots('downlink', 1);
  readonly #stopping = new AbortController();
  #device: TunDevice | undefined;
  #port: TunPort | undefined;
  #following: Promise<void> | undefined;

  /** If it throws, it leaves neither a context at the GGSN nor a device. */
  static async attach(options: TunUeOptions): Promise<TunUe> {
    const { listen, ggsn, imsi } = options;
    checkDeviceName(options.tun);
    ioAddon();
    const sessions = options.pdf && (await PdfSessions.connect(options.pdf, options.log));
    const sgsn = await startSgsn({ address: formatAddress(listen), ggsn: formatAddress(ggsn) });
    let ue: TunUe | undefined;
    try {
      ue = new TunUe(options, sgsn, await activatePrimary(sgsn.addUe({ imsi }), options));
      await ue.#start(sessions);
      return ue;
    } catch (error) {
      await ue?.stop();
      sgsn.close();
      throw error;
    }
  }

  private constructor(options: TunUeOptions, sgsn: Sgsn, primary: PdpContext) {
    this.primary = primary;
    this.#options = options;
    this.#sgsn = sgsn;
    this.#classifier = new UplinkClassifier(primary);
  }

  /** Removes the device, and deactivates every context. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#port?.close();
    this.#port = undefined;
    this.#device?.close();
    await this.#following;
    if (this.primary.ending === undefined)
      await this.primary.deactivate({ teardown: true }).catch(this.#warn('the UE was not deactivated'));
    this.#sgsn.close();
  }

  async #start(sessions: PdfSessions | undefined): Promise<void> {
    const { primary } = this;
    const { tun, routes, log, onFailure } = this.#options;
    const addresses = [primary.ipv4, primary.ipv6].flatMap((text) => (text ? parseAddress(text) : []));
    const mtu = primary.configuration.mtu ?? (primary.ipv6 ? (await primary.solicitRouter()).mtu : undefined);
    const settings = {
      addresses: addresses.map((address) => ({ address, length: ADDRESS_BITS[address.family] })),
      routes: routes.filter((route) => addresses.some(({ family }) => family === route.family)),
      mtu: mtu ?? DEFAULT_MTU,
    };
    this.#device = new TunDevice(tun, settings, 1, log);
    this.#port = new TunPort(this.#device.queues[0]);
    this.#port.watch(() => this.#sendUplink());
    this.#deliverDownlink(primary).then(() => {
      const loss = primary.ending && LOSSES[primary.ending];
      if (loss !== undefined) onFailure(new Error(loss));
    }, onFailure);
    this.#repeat(ECHO_INTERVAL, () => this.#sgsn.echo().catch(this.#warn('the GGSN gave no echo')));
    if (sessions === undefined) return;
    const bearers = new MediaBearers(primary, log, {
      onActivation: (context) => this.#deliverDownlink(context).catch(onFailure),
      onFilters: (filters) => this.#classifier.replace(filters),
    });
    this.#following = this.#repeat(POLL_INTERVAL, async () => {
      const media = await sessions.mediaOf(addresses);
      if (media !== undefined) await bearers.follow(media);
    }).catch(onFailure);
  }

  #sendUplink(): void {
    const batch = this.#uplink;
    try {
      this.#port?.receive(batch);
    } catch (error) {
      this.#options.onFailure(new Error(`cannot read the device ${this.#options.tun}: ${messageOf(error)}`));
      return;
    }
    for (let index = 0; index < batch.count; index++) {
      const packet = batch.packet(index);
      if (this.#isOwnGtp(packet)) {
        this.#options.onFailure(new InputError(`the route to the GGSN leads into ${this.#options.tun}`));
        return;
      }
      // A packet that cannot be sent is lost, as on any link.
      this.#classifier
        .contextOf(packet)
        .send(packet)
        .catch(() => {});
    }
  }

  /** Such a packet would be tunnelled again and again. */
  #isOwnGtp(bytes: Uint8Array): boolean {
    const { listen, ggsn } = this.#options;
    const packet = parseIpPacket(bytes);
    return 'source' in packet && sameAddress(packet.source, listen) && sameAddress(packet.destination, ggsn);
  }

  /** Resolves when the context has ended. */
  async #deliverDownlink(context: PdpContext): Promise<void> {
    const batch = this.#downlink;
    while (context.ending === undefined) {
      const packet = await context.receive({ timeout: MAX_TIMER_DELAY }).catch(() => undefined);
      if (packet === undefined) continue;
      batch.data.set(packet, batch.offsets[0]);
      batch.ipOffsets[0] = batch.offsets[0];
      batch.ipLengths[0] = packet.length;
      this.#port?.send(batch, 0, 1);
    }
  }

  /** Runs `action` after each pause of `interval` milliseconds, until the UE is stopped. */
  async #repeat(interval: number, action: () => Promise<unknown>): Promise<void> {
    const { signal } = this.#stopping;
    while (await setTimeout(interval, true, { signal }).catch(() => false)) await action();
  }

  #warn(what: string): (error: unknown) => void {
    return (error) => this.#options.log.warn(`${what}: ${messageOf(error)}`);
  }
}

/** Unless a type is given, it tries each in turn, since some GGSNs refuse IPv4v6 on an APN with one family. */
async function activatePrimary(ue: Ue, { apn, type }: TunUeOptions): Promise<PdpContext> {
  let refusal: RefusalError | undefined;
  for (const each of type ? [type] : (['ipv4v6', 'ipv4', 'ipv6'] as const)) {
    try {
      return await ue.activate({ apn, type: each, ask: ['mtu'] });
    } catch (error) {
      if (!(error instanceof RefusalError) || error.cause !== Cause.unknownAddressOrType) throw error;
      refusal = error;
    }
  }
  throw refusal;
}
