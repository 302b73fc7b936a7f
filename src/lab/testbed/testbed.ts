// A testbed is a PDF and a GGSN with an AF, an SGSN and a far-end host around them. The lab starts each
// server itself, unless the user names one that is already running.
//
// plan.ts chooses the addresses, servers.ts starts the servers, far-end.ts is the host on Gi, and this file
// joins them.

import { formatAddress, formatEndpoint } from '../../net/address.js';
import { endpointOf } from '../../net/transport/udp.js';
import { startAf } from '../af/af.js';
import type { Af } from '../af/api.js';
import type { Party, Tap } from '../record/entries.js';
import type { Datagram, Sgsn } from '../sgsn/api.js';
import { startSgsn } from '../sgsn/sgsn.js';
import { type FarEnd, farEndInUdp, farEndOnSockets } from './far-end.js';
import type { Plan } from './plan.js';
import { type ServerOptions, type Servers, startServers } from './servers.js';

export interface TestbedOptions extends ServerOptions {
  /** The PDF's Diameter realm, needed if a relay is in front of the PDF. */
  readonly realm?: string;
}

/** The servers and the emulators around them. Several scenarios may run on one testbed. */
export interface Testbed extends Servers {
  readonly af: Af;
  readonly sgsn: Sgsn;
  /** Absent if the lab was not told how to reach a running GGSN's Gi. */
  readonly farEnd: FarEnd | undefined;
  /** Whether the lab sees Go messages. It does if it started at least one of the two servers. */
  readonly tapsGo: boolean;
  stop(): Promise<void>;
}

export async function startTestbed(plan: Plan, options: TestbedOptions): Promise<Testbed> {
  const { tap, realm } = options;
  const stops: (() => unknown)[] = [];
  async function stop(): Promise<void> {
    for (const each of stops.splice(0).reverse()) await each();
  }
  try {
    // The SGSN is the last to stop, since a GGSN that stops waits for its answers.
    const sgsn = await startSgsn({
      address: formatAddress(plan.sgsn),
      ggsn: formatAddress(plan.gn),
      tap: tapOf(tap, 'Gn', ['ue', 'ggsn'], ({ source }) => source.address === formatAddress(plan.sgsn)),
    });
    stops.push(sgsn.close);
    const farEnd = await startFarEnd(plan, tap);
    stops.push(() => farEnd?.close());
    const servers = await startServers(plan, options, (each) => stops.push(each));
    const pdf = formatEndpoint(plan.gq);
    const isToPdf = ({ destination }: Datagram) => formatEndpoint(endpointOf(destination)) === pdf;
    const af = await startAf({ pdf, destinationRealm: realm, tap: tapOf(tap, 'Gq', ['af', 'pdf'], isToPdf) });
    stops.push(af.close);
    return { ...servers, af, sgsn, farEnd, tapsGo: plan.startsGgsn || plan.startsPdf, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function startFarEnd({ gi, farEnd }: Plan, tap: Tap): Promise<FarEnd | undefined> {
  if (farEnd !== undefined) return farEndOnSockets(farEnd, tap);
  return gi !== undefined && 'listen' in gi ? farEndInUdp(gi, tap) : undefined;
}

function tapOf(
  tap: Tap,
  name: 'Gn' | 'Gq',
  [emulator, server]: readonly [Party, Party],
  isSent: (datagram: Datagram) => boolean,
): (datagram: Datagram) => void {
  return (datagram) => {
    const [from, to] = isSent(datagram) ? [emulator, server] : [server, emulator];
    const [source, destination] = [datagram.source, datagram.destination].map(endpointOf);
    tap({ interface: name, from, to, source, destination, bytes: datagram.bytes });
  };
}
