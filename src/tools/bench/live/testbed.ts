//   tester's namespace              GGSN's namespace
//   generator and sink ──── Gn ──── GGSN
//                      ──── Gi ──── its raw or AF_XDP port, or the kernel's routing and a TUN
import { writeFileSync } from 'node:fs';
import { InputError } from '../../../base/errors.js';
import { checkDeviceName } from '../../../userplane/netlink/links.js';
import { liveAddon } from './addon.js';
import { Namespace } from './namespace.js';
import { LINKS, type LinkName, REMOTE_NETWORK } from './plan.js';
import type { TesterEnd, Wiring } from './wiring.js';

/** The names of two interfaces that are cabled to each other. */
export interface Cable {
  readonly tester: string;
  readonly ggsn: string;
}

export type Cables = Readonly<Partial<Record<LinkName, Cable>>>;

/** AF_XDP sends faster, and a packet socket works on every kernel. */
type GeneratorSocket = 'packet' | 'xdp';

/** As `ip -json -details address` describes it. */
interface Interface {
  readonly ifname: string;
  readonly ifindex: number;
  readonly address: string;
  readonly link_type: string;
  readonly flags: readonly string[];
  readonly linkinfo?: { readonly info_kind?: string };
  readonly gso_max_segs: number;
  readonly master?: string;
  readonly addr_info: readonly { readonly scope: string }[];
}

/** Two network namespaces with no way out, joined by veth pairs or by interfaces that it borrows. */
export class Testbed implements Wiring {
  readonly tester: Namespace;
  readonly ggsn: Namespace;
  readonly links: Readonly<Record<LinkName, Readonly<Record<keyof Cable, Interface>>>>;
  readonly gnAddress = LINKS.gn.ggsn;
  readonly ends: Wiring['ends'];
  readonly #undos: (() => void)[] = [];

  constructor(cables: Cables = {}, generator: GeneratorSocket = 'packet') {
    try {
      const home = this.#hold(Namespace.current());
      this.tester = this.#hold(Namespace.create());
      this.ggsn = this.#hold(Namespace.create());
      checkCables(home, cables);
      this.links = { gn: this.#connect('gn', home, cables.gn), gi: this.#connect('gi', home, cables.gi) };
      this.ends = { gn: this.#endOf('gn', generator), gi: this.#endOf('gi', generator) };
      this.ggsn.ip('link set lo up');
      this.ggsn.ip(`route add ${REMOTE_NETWORK} via ${LINKS.gi.tester}`);
      this.ggsn.run(() => writeFileSync('/proc/sys/net/ipv4/ip_forward', '1'));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Undoes every step of the set-up, even if one fails, and then throws the first failure. */
  close(): void {
    const failures: unknown[] = [];
    for (const undo of this.#undos.splice(0).reverse()) {
      try {
        undo();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  #hold(namespace: Namespace): Namespace {
    this.#undos.push(() => namespace.close());
    return namespace;
  }

  #endOf(link: LinkName, generator: GeneratorSocket): TesterEnd {
    const { tester, ggsn } = this.links[link];
    const port = generator === 'xdp' ? new (liveAddon().TesterPort)(tester.ifindex) : undefined;
    this.#undos.push(() => port?.close());
    return { sender: port ?? tester.ifindex, receiver: tester.ifindex, ggsnMac: ggsn.address };
  }

  #connect(link: LinkName, home: Namespace, cable?: Cable): Record<keyof Cable, Interface> {
    const names = cable ?? { tester: `${link}-tester`, ggsn: `${link}-ggsn` };
    if (cable === undefined) {
      this.tester.ip(`link add ${names.tester} type veth peer name ${names.ggsn} netns ${this.ggsn.path}`);
    } else {
      this.#borrow(cable.tester, home, this.tester);
      this.#borrow(cable.ggsn, home, this.ggsn);
    }
    this.#disableGso(findInterface(this.ggsn, names.ggsn));
    const { ggsn, tester, testerMac } = LINKS[link];
    this.tester.ip(`link set dev ${names.tester} up`);
    this.ggsn.ip(`link set dev ${names.ggsn} up`);
    this.ggsn.ip(`address add ${ggsn}/24 dev ${names.ggsn}`);
    // No interface has that link address, so the tester's kernel leaves the frames to the sink.
    this.ggsn.ip(`neighbour add ${tester} lladdr ${testerMac} dev ${names.ggsn}`);
    return { tester: findInterface(this.tester, names.tester), ggsn: findInterface(this.ggsn, names.ggsn) };
  }

  /**
   * Turns GSO off on a veth, which would pass a segmented send on whole and so hide the cost of segmentation.
   */
  #disableGso({ ifname, linkinfo, gso_max_segs }: Interface): void {
    if (linkinfo?.info_kind !== 'veth') return;
    this.ggsn.ip(`link set dev ${ifname} gso_max_segs 1`);
    this.#undos.push(() => this.ggsn.ip(`link set dev ${ifname} gso_max_segs ${gso_max_segs}`));
  }

  #borrow(name: string, home: Namespace, borrower: Namespace): void {
    const wasUp = findInterface(home, name).flags.includes('UP');
    home.ip(`link set dev ${name} netns ${borrower.path}`);
    this.#undos.push(() => {
      borrower.ip(`link set dev ${name} netns ${home.path}`);
      if (wasUp) home.ip(`link set dev ${name} up`);
    });
  }
}

/** An interface loses its addresses and its bridge when it moves, so only spare ones are taken. */
function checkCables(home: Namespace, cables: Cables): void {
  const names = [cables.gn, cables.gi].flatMap((cable) => (cable ? [cable.tester, cable.ggsn] : []));
  for (const [index, name] of names.entries()) {
    checkDeviceName(name);
    if (names.indexOf(name) < index) throw new InputError(`the interface ${name} is named twice`);
    const { link_type, master, addr_info } = findInterface(home, name);
    if (link_type !== 'ether') throw new InputError(`${name} is not an Ethernet interface`);
    if (master !== undefined) throw new InputError(`${name} is in use: it belongs to ${master}`);
    if (addr_info.some(({ scope }) => scope !== 'link')) {
      throw new InputError(`${name} is in use: it has an address`);
    }
  }
}

function findInterface(namespace: Namespace, name: string): Interface {
  const all: Interface[] = JSON.parse(namespace.ip('-json -details address'));
  const found = all.find(({ ifname }) => ifname === name);
  if (found === undefined) throw new InputError(`there is no interface ${name}; "ip link" lists them`);
  return found;
}
