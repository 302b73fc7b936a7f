import type { PacketBatch } from '../../engine/batch.js';
import type { Enforcer } from '../../engine/enforcer.js';
import { ActionFlags, BATCH_CAPACITY, ForwardingAction, Remote } from '../../engine/layout.js';
import { forwardingActionOf } from '../../engine/policer.js';
import { VerdictCode } from '../../engine/verdicts.js';
import type { Prefix } from '../../net/prefix.js';
import { ETHERNET_HEADER_LENGTH, IP_HEADER_LENGTHS, UDP_HEADER_LENGTH } from '../../net/protocols.js';
import { GTP_U_PORT, SHORT_HEADER_LENGTH } from '../../protocols/gtp/header.js';
import type { PortBatch } from '../port.js';
import {
  familyAt,
  noteSender,
  SOURCE_OFFSETS,
  stripEthernet,
  stripTunnel,
  tunnelHeaderLength,
  writeEthernet,
  writeGPdu,
  writeUdpAndIp,
} from './frames.js';
import type { Pipeline, PipelineSetup } from './pipeline.js';

const SIGNALLING_VERDICTS =
  (1 << VerdictCode.malformed) |
  (1 << VerdictCode.unknownTeid) |
  (1 << VerdictCode.gtpSignalling) |
  (1 << VerdictCode.neighbourDiscovery);

/** The pipeline without the addon. native/forward/pipeline.h must give the same octets and counters. */
export class TypeScriptPipeline implements Pipeline {
  readonly sendEnds: Int32Array;
  readonly #enforcer: Enforcer;
  readonly #batch: PortBatch;
  readonly #setup: PipelineSetup;
  readonly #isUplink: boolean;
  readonly #frameOffsets = new Int32Array(BATCH_CAPACITY);
  /** For each frame that is not valid its length, and zero for any other. */
  readonly #invalidLengths = new Int32Array(BATCH_CAPACITY);
  /** For each uplink packet, the index of its Gi port. */
  readonly #egresses = new Int32Array(BATCH_CAPACITY);
  /** Each worker takes the IPv4 identifications that leave its own number when divided by this power of two. */
  readonly #identificationStep: number;
  #ingress = 0;

  constructor(enforcer: Enforcer, batch: PortBatch, setup: PipelineSetup) {
    this.sendEnds = new Int32Array(setup.gi.length);
    this.#enforcer = enforcer;
    this.#batch = batch;
    this.#setup = setup;
    this.#isUplink = batch.direction === 'uplink';
    this.#identificationStep = 2 ** Math.ceil(Math.log2(setup.workers));
  }

  match(ingress: number, now: number): void {
    this.#ingress = ingress;
    this.#batch.times.fill(now, 0, this.#batch.count);
    if (this.#hasFrames) this.#stripFrames();
    this.#enforcer.match(this.#batch);
  }

  forward(): number {
    const signalling = this.#isUplink ? this.#listSignalling() : 0;
    if (this.#hasFrames) this.#restoreInvalidFrames();
    if (this.#setup.gi.length !== 1) this.#chooseGiPorts();
    this.#enforcer.police(this.#batch);
    if (this.#isUplink) this.#listForGi();
    else this.#listForGn();
    return signalling;
  }

  count(): void {
    this.#enforcer.count(this.#batch);
  }

  get #hasFrames(): boolean {
    const { gn, gi } = this.#setup;
    return (this.#isUplink ? gn : gi[this.#ingress]).macAddresses !== undefined;
  }

  /** An invalid frame is given no length, so that the classifier finds it malformed. */
  #stripFrames(): void {
    const batch = this.#batch;
    for (let index = 0; index < batch.count; index++) {
      this.#frameOffsets[index] = batch.offsets[index];
      const isValid = this.#isUplink
        ? stripTunnel(batch, index, this.#setup.gn)
        : stripEthernet(batch, index);
      this.#invalidLengths[index] = isValid ? 0 : batch.lengths[index];
      if (!isValid) batch.lengths[index] = 0;
    }
  }

  #listSignalling(): number {
    const batch = this.#batch;
    let count = 0;
    for (let index = 0; index < batch.count; index++) {
      if (((1 << batch.verdicts[index]) & SIGNALLING_VERDICTS) === 0 || batch.lengths[index] === 0) continue;
      batch.signallingList[count++] = index;
      if (this.#hasFrames) noteSender(batch, index, this.#frameOffsets[index], this.#setup.gn);
    }
    return count;
  }

  /** So that they are counted and traced whole. */
  #restoreInvalidFrames(): void {
    const { lengths, ipLengths, count } = this.#batch;
    for (let index = 0; index < count; index++) {
      if (this.#invalidLengths[index] > 0) lengths[index] = ipLengths[index] = this.#invalidLengths[index];
    }
  }

  #chooseGiPorts(): void {
    const batch = this.#batch;
    const { gi } = this.#setup;
    for (let index = 0; index < batch.count; index++) {
      if (batch.verdicts[index] !== VerdictCode.forward) continue;
      if (this.#isUplink) {
        let egress = 0;
        while (egress < gi.length && !holdsUe(gi[egress], batch, index)) egress++;
        this.#egresses[index] = egress;
        if (egress === gi.length) batch.verdicts[index] = VerdictCode.sendFailed;
      } else if (!holdsUe(gi[this.#ingress], batch, index))
        batch.verdicts[index] = batch.rules[index] = VerdictCode.unknownUe;
    }
  }

  #listForGi(): void {
    const batch = this.#batch;
    const { gi } = this.#setup;
    let end = 0;
    for (let egress = 0; egress < gi.length; egress++) {
      const { macAddresses } = gi[egress];
      for (let index = 0; index < batch.count; index++) {
        if (batch.verdicts[index] !== VerdictCode.forward || this.#egresses[index] !== egress) continue;
        if (macAddresses !== undefined && batch.ipOffsets[index] < ETHERNET_HEADER_LENGTH) {
          batch.verdicts[index] = VerdictCode.sendFailed;
          continue;
        }
        if (macAddresses !== undefined) writeEthernet(batch, batch.ipOffsets[index], macAddresses);
        batch.sendList[end++] = index;
      }
      this.sendEnds[egress] = end;
    }
  }

  #listForGn(): void {
    const batch = this.#batch;
    const { macAddresses } = this.#setup.gn;
    let end = 0;
    for (let index = 0; index < batch.count; index++) {
      if (batch.verdicts[index] !== VerdictCode.forward) continue;
      const action = forwardingActionOf(this.#enforcer.memory, batch.rules[index]);
      const isReady =
        action !== 0 &&
        (macAddresses === undefined
          ? this.#encapsulateForSocket(index, action)
          : this.#encapsulateInFrame(index, action, macAddresses));
      if (isReady) batch.sendList[end++] = index;
      else batch.verdicts[index] = VerdictCode.sendFailed;
    }
    this.sendEnds[0] = end;
  }

  /** A UDP socket takes the G-PDU, and the peer's address beside it. */
  #encapsulateForSocket(index: number, action: number): boolean {
    const { heap } = this.#enforcer.memory;
    const { remotes, ipOffsets, ipLengths } = this.#batch;
    const family = heap[action + ForwardingAction.flags] & ActionFlags.familyMask;
    if (family === 0 || ipOffsets[index] < SHORT_HEADER_LENGTH || ipLengths[index] > 0xffff) return false;
    writeGPdu(this.#batch, index, heap[action + ForwardingAction.peerTeid]);
    const remote = index * Remote.words;
    for (let word = 0; word < 4; word++)
      remotes[remote + Remote.address + word] = heap[action + ForwardingAction.peerAddress + word];
    remotes[remote + Remote.family] = family;
    remotes[remote + Remote.port] = GTP_U_PORT;
    remotes[remote + Remote.dscp] = heap[action + ForwardingAction.flags] >> ActionFlags.dscpShift;
    return true;
  }

  #encapsulateInFrame(index: number, action: number, macAddresses: Uint8Array): boolean {
    const { heap } = this.#enforcer.memory;
    const batch = this.#batch;
    const { gn, worker, sentFrames } = this.#setup;
    const { family } = gn.address;
    const frame = batch.ipOffsets[index] - tunnelHeaderLength(family);
    // IPv4's length field counts its own header, and IPv6's does not.
    const counted = (family === 4 ? IP_HEADER_LENGTHS[4] : 0) + UDP_HEADER_LENGTH + SHORT_HEADER_LENGTH;
    if ((heap[action + ForwardingAction.flags] & ActionFlags.familyMask) !== family) return false;
    if (frame < 0 || counted + batch.ipLengths[index] > 0xffff) return false;
    writeGPdu(batch, index, heap[action + ForwardingAction.peerTeid]);
    const identification = (worker + sentFrames[0]++ * this.#identificationStep) & 0xffff;
    writeUdpAndIp(batch, index, heap, action, gn, identification);
    writeEthernet(batch, frame + ETHERNET_HEADER_LENGTH, macAddresses);
    return true;
  }
}

/** Whether one of the prefixes holds the UE's address: the source on the uplink, the destination on the downlink. */
export function holdsUe(
  { prefixes }: { readonly prefixes: readonly Prefix[] },
  { data, view, ipOffsets, direction }: PacketBatch,
  index: number,
): boolean {
  const family = familyAt(data, ipOffsets[index]);
  const source = ipOffsets[index] + SOURCE_OFFSETS[family];
  for (const { family: own, words, mask } of prefixes) {
    const address = direction === 'uplink' ? source : source + words.length * 4;
    let matches = own === family;
    for (let word = 0; matches && word < words.length; word++)
      matches = (view.getInt32(address + word * 4) & mask[word]) === words[word];
    if (matches) return true;
  }
  return false;
}
