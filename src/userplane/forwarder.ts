import { systemClock } from '../base/clock.js';
import type { Enforcer } from '../engine/enforcer.js';
import { ForwardingAction, Remote } from '../engine/layout.js';
import { forwardingActionOf } from '../engine/policer.js';
import { VerdictCode } from '../engine/verdicts.js';
import { G_PDU, GTP_U_PORT, SHORT_HEADER_LENGTH, VERSION_1 } from '../protocols/gtp/header.js';
import { Moderation, pause } from './moderation.js';
import type { Network, Networks } from './networks.js';
import { type Port, PortBatch } from './port.js';
import type { Signalling } from './signalling.js';
import { Tap, type TapSetup } from './trace/tap.js';

/** The most packets taken from one port before the other ports and the worker's messages are served. */
const PACKETS_PER_TURN = 512;

/** One worker's packet path: receive, match, police, send, count. */
export class Forwarder {
  readonly #enforcer: Enforcer;
  readonly #gn: Port;
  readonly #networks: Networks;
  readonly #signalling: Signalling;
  readonly #moderation = new Moderation();
  readonly #downlink = new PortBatch('downlink');
  readonly #uplink = new PortBatch('uplink');
  /** Set while a port still holds packets of the last batch. */
  #sending: Promise<void> | undefined;
  /** Set while there are traces. */
  #taps: readonly Tap[] | undefined;

  constructor(enforcer: Enforcer, gn: Port, networks: Networks, signalling: Signalling) {
    this.#enforcer = enforcer;
    this.#gn = gn;
    this.#networks = networks;
    this.#signalling = signalling;
  }

  /** Receives and forwards waiting packets from a Gi network's port or, without an argument, from Gn. */
  serve(entrance?: Network): void {
    const port = entrance?.port ?? this.#gn;
    const batch = entrance === undefined ? this.#uplink : this.#downlink;
    let packets = 0;
    let more = true;
    while (more && packets < PACKETS_PER_TURN && !this.#sending) {
      more = port.receive(batch);
      if (batch.count === 0) break;
      packets += batch.count;
      batch.times.fill(systemClock.now(), 0, batch.count);
      this.#enforcer.enter();
      this.#enforcer.match(batch);
      const sent =
        entrance === undefined ? this.#forwardUplink(batch) : this.#forwardDownlink(batch, entrance);
      if (sent === undefined) this.#finish(batch);
      else this.#sending = sent.then(() => this.#finish(batch));
    }
    // Never pause during an unfinished send, since that would delay the acknowledgement of a gate's close.
    if (packets > 0 && this.#moderation.shouldPause(batch.times[0], packets, more) && !this.#sending) pause();
  }

  setTaps(setups: readonly TapSetup[]): void {
    this.#taps = setups.length > 0 ? setups.map((setup) => new Tap(setup, this.#enforcer.memory)) : undefined;
  }

  async idle(): Promise<void> {
    while (this.#sending) await this.#sending;
  }

  #forwardUplink(batch: PortBatch): Promise<unknown> | undefined {
    this.#signalling.attend(batch);
    this.#enforcer.police(batch);
    return this.#networks.send(batch);
  }

  #forwardDownlink(batch: PortBatch, entrance: Network): Promise<unknown> | undefined {
    this.#networks.confine(batch, entrance);
    this.#enforcer.police(batch);
    for (let index = 0; index < batch.count; index++) {
      if (batch.verdicts[index] === VerdictCode.forward) this.#encapsulate(batch, index);
    }
    return this.#gn.send(batch, SHORT_HEADER_LENGTH);
  }

  #encapsulate(batch: PortBatch, index: number): void {
    const { memory } = this.#enforcer;
    const { heap } = memory;
    const { remotes, view } = batch;
    const action = forwardingActionOf(memory, batch.rules[index]);
    const length = batch.ipLengths[index];
    if (action === 0 || heap[action + ForwardingAction.peerFamily] === 0 || length > 0xffff) {
      batch.verdicts[index] = VerdictCode.sendFailed;
      return;
    }
    const header = batch.ipOffsets[index] - SHORT_HEADER_LENGTH;
    view.setInt32(header, (VERSION_1 << 24) | (G_PDU << 16) | length);
    view.setInt32(header + 4, heap[action + ForwardingAction.peerTeid]);
    const remote = index * Remote.words;
    for (let word = 0; word < 4; word++)
      remotes[remote + Remote.address + word] = heap[action + ForwardingAction.peerAddress + word];
    remotes[remote + Remote.family] = heap[action + ForwardingAction.peerFamily];
    remotes[remote + Remote.port] = GTP_U_PORT;
    remotes[remote + Remote.dscp] = heap[action + ForwardingAction.dscp];
  }

  /**
   * Counts the batch and leaves its epoch. A gate that was closed during the batch is acknowledged only after
   * this.
   */
  #finish(batch: PortBatch): void {
    if (this.#taps !== undefined) for (const tap of this.#taps) tap.record(batch);
    this.#enforcer.count(batch);
    this.#enforcer.leave();
    this.#sending = undefined;
  }
}
