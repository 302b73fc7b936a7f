// Binding by address, which enforces a session on the default context of a UE that sends no token. Each GGSN
// names the addresses that it assigns, and is sent the gates of every session at one of them, whether or not a UE
// has it yet. So an activation never waits for the PDF, and never starts without its gates.
//   address-link.ts        one GGSN's handle for all such decisions, and resynchronisation
//   session-addresses.ts   which gates a session wants, and where
//   address-binding.ts     keeps one GGSN in step with that, for one address

import { formatPrefix, type Prefix, prefixOf } from '../../net/prefix.js';
import type { Handle } from '../../protocols/cops/state-messages.js';
import { fitsMessage } from '../../protocols/go/decisions.js';
import type { AddressDecision, AddressRequest, AddressUsage } from '../../protocols/go/message-model.js';
import type { GoSender } from '../go/bearer.js';
import type { AddressBinding, AddressSender } from './address-binding.js';
import type { AddressEnvironment } from './session-addresses.js';

/** Resynchronisation pauses while this many decisions await reports, so that neither side's buffers overflow. */
const SYNCHRONISATION_WINDOW = 256;

/** The bindings at one incarnation of a GGSN. They outlive a connection. */
export class AddressLink implements AddressSender {
  /** Undefined while the GGSN is away. */
  handle: Handle | undefined;
  readonly incarnation: string;
  readonly #sender: GoSender;
  readonly #environment: AddressEnvironment;
  readonly #ranges: ReadonlySet<string>;
  readonly #rangeLengths: Readonly<Record<Prefix['family'], Set<number>>> = { 4: new Set(), 6: new Set() };
  /** By session and address. */
  readonly #bindings = new Map<string, AddressBinding>();
  /** The binding of each decision that awaits its report, oldest first (RFC 2748 §3.3). */
  #unreported: (AddressBinding | undefined)[] = [];
  /** The bindings that are still to be restated on this connection. */
  #backlog: Iterator<AddressBinding, undefined> | undefined;

  constructor({ incarnation, ranges }: AddressRequest, sender: GoSender, environment: AddressEnvironment) {
    this.incarnation = incarnation;
    this.#sender = sender;
    this.#environment = environment;
    this.#ranges = new Set(ranges.map(formatPrefix));
    for (const { family, length } of ranges) this.#rangeLengths[family].add(length);
    environment.ggsns.add(this);
  }

  get pepId(): string {
    return this.#sender.pepId;
  }

  get isUp(): boolean {
    return this.handle !== undefined;
  }

  serves(address: Prefix): boolean {
    return [...this.#rangeLengths[address.family]].some((length) =>
      this.#ranges.has(formatPrefix(prefixOf(address, length))),
    );
  }

  fits(decision: AddressDecision): boolean {
    return fitsMessage(this.handle ?? '', decision, this.#sender.maxMessageLength);
  }

  send(decision: AddressDecision, binding?: AddressBinding, isSolicited = false): void {
    if (this.handle === undefined) return;
    this.#unreported.push(binding);
    this.#sender.send(this.handle, decision, isSolicited);
  }

  add(binding: AddressBinding): void {
    this.#bindings.set(`${binding.owner.sessionId} ${binding.key}`, binding);
  }

  remove(binding: AddressBinding): void {
    this.#bindings.delete(`${binding.owner.sessionId} ${binding.key}`);
  }

  /** Answers the GGSN's request, and restates every binding. */
  synchronise(handle: Handle): void {
    this.handle = handle;
    this.send({ kind: 'address-handler', isSynchronised: false }, undefined, true);
    for (const session of this.#environment.addressedSessions) session.bindAt(this);
    this.#backlog = this.#bindings.values();
    this.#sendBacklog();
  }

  /** Takes a solicited report. */
  report(isSuccess: boolean): void {
    this.#unreported.shift()?.report(isSuccess);
    this.#sendBacklog();
  }

  usage({ session, address, state }: AddressUsage): void {
    const binding = this.#bindings.get(`${session} ${formatPrefix(address)}`);
    if (state === 'assigned') binding?.assign();
    else binding?.release('deactivated');
  }

  loseLink(): void {
    this.handle = undefined;
    this.#backlog = undefined;
    this.#unreported = [];
    for (const binding of this.#bindings.values()) binding.loseLink();
  }

  /** Forgets the GGSN, which has restarted or stayed away. Its UEs count as having given up their addresses. */
  end(): void {
    this.loseLink();
    this.#environment.ggsns.delete(this);
    for (const binding of this.#bindings.values()) {
      binding.end();
      if (binding.isAssigned) binding.release('ggsn-lost');
    }
  }

  #sendBacklog(): void {
    while (this.#backlog !== undefined && this.#unreported.length < SYNCHRONISATION_WINDOW) {
      const { value: binding } = this.#backlog.next();
      if (binding !== undefined) binding.sendChanges();
      else {
        this.#backlog = undefined;
        this.send({ kind: 'address-handler', isSynchronised: true });
      }
    }
  }
}
