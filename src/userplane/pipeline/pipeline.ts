// This folder holds the steps of a worker's turn that touch each packet. ../forwarder.ts calls them, a few times
// for each batch. typescript.ts has them in the order in which a packet meets them, and native.ts hands the same
// work to the addon.

import type { Address } from '../../net/address.js';
import type { Prefix } from '../../net/prefix.js';

/** Our end of the GTP-U tunnels. */
export interface GnEndpoint {
  readonly address: Address;
  /** Whether UDP over IPv6 may go without a checksum, in both directions (RFC 6935 §5). */
  readonly allowsZeroChecksum?: boolean;
}

/** See `Port.macAddresses`. */
interface Framing {
  readonly macAddresses?: Uint8Array;
}

export interface PipelineSetup {
  readonly gn: GnEndpoint & Framing;
  /** With several, a UE's address says which is its own, and no other reaches it. A single one takes all. */
  readonly gi: readonly (Framing & { readonly prefixes: readonly Prefix[] })[];
  /**
   * One word of shared memory that counts the frames built for Gn. All of a worker's pipelines take their IPv4
   * identifications from it, since two datagrams to one peer must not have the same (RFC 6864 §4.3).
   */
  readonly sentFrames: Int32Array;
  /** This worker's number, from zero, among all that use the table's token buckets. */
  readonly worker: number;
  readonly workers: number;
}

/** The steps for one `PortBatch`, in the order of their calls. */
export interface Pipeline {
  /** Where each port's part of the send list ends: Gn's on the downlink, and each Gi port's on the uplink. */
  readonly sendEnds: Int32Array;
  /**
   * Strips the headers of frames, and finds each packet's rule and verdict. `ingress` is the index of the Gi port
   * that the batch came from, or zero for Gn. `now` is in milliseconds.
   */
  match(ingress: number, now: number): void;
  /**
   * Chooses the Gi port, polices, marks, writes the new headers and fills the send list. Returns the length of the
   * signalling list.
   */
  forward(): number;
  count(): void;
}
