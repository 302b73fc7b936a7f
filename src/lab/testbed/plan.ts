import { InputError } from '../../base/errors.js';
import { type Address, type Endpoint, parseAddress } from '../../net/address.js';
import { isLoopback, reserveLoopbackSubnet } from '../../net/loopback.js';
import { DIAMETER_PORT } from '../../protocols/diameter/options.js';
import type { GiPort } from '../../userplane/interfaces.js';

/** The addresses that the user gave. The lab starts each server that is not named here as running. */
export interface Placement {
  /** A running GGSN's Gn. */
  readonly ggsn?: Address;
  /** A running PDF's name and Go, as the lab's GGSN needs them. */
  readonly pdf?: { readonly fqdn: string; readonly go: Endpoint };
  /** A running PDF's Gq, or a relay's. */
  readonly gq?: Endpoint;
  /** The address on which the servers that the lab starts listen. */
  readonly listen?: Address;
  readonly sgsn?: Address;
  /** A running GGSN's Gi port, or the one that the lab's is to have. */
  readonly gi?: GiPort;
  /** An address of this machine behind a Gi port that is not UDP. */
  readonly farEnd?: Address;
}

/** A `Placement` with defaults for all that the user left out. */
export interface Plan extends Pick<Placement, 'pdf' | 'gi' | 'farEnd'> {
  readonly startsGgsn: boolean;
  readonly startsPdf: boolean;
  readonly gn: Address;
  readonly gq: Endpoint;
  readonly sgsn: Address;
}

export function makePlan(placement: Placement): Plan {
  const { ggsn, pdf, listen, farEnd } = placement;
  const loopbackHost = reserveLoopbackSubnet();
  const host = (number: number) => parseAddress(loopbackHost(number));
  const startsGgsn = ggsn === undefined;
  const startsPdf = (pdf ?? placement.gq) === undefined;
  const gn = ggsn ?? listen ?? host(1);
  if (startsGgsn && !startsPdf && pdf === undefined)
    throw new InputError("the lab's GGSN must know the running PDF: give --pdf FQDN=ADDRESS[:PORT]");
  if (!startsGgsn && startsPdf && listen === undefined)
    throw new InputError('say where the running GGSN finds its PDF: --gq for a running one, else --listen');
  if (!startsGgsn && !startsPdf && listen !== undefined)
    throw new InputError('both servers are running, so --listen has no use');
  if (placement.sgsn === undefined && !(gn.family === 4 && isLoopback(gn)))
    throw new InputError('give --sgsn, an address of this machine that the GGSN can reach');
  const udp = { listen: { address: host(1), port: 5000 }, peer: { address: host(3), port: 5000 } };
  return {
    startsGgsn,
    startsPdf,
    gn,
    pdf,
    gq: placement.gq ?? { address: pdf?.go.address ?? listen ?? host(4), port: DIAMETER_PORT },
    sgsn: placement.sgsn ?? host(2),
    gi: placement.gi ?? (startsGgsn ? udp : undefined),
    farEnd,
  };
}
