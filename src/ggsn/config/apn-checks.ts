import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { Path } from '../../config/path.js';
import { formatEndpoint } from '../../net/address.js';
import { covers, formatPrefix, overlaps, type Prefix, UE_PREFIX_LENGTH } from '../../net/prefix.js';
import { checkDeviceName } from '../../userplane/netlink/links.js';
import { AddressPool } from '../address-pool.js';
import type { ApnSettings } from '../settings.js';

type Refuse = (path: Path, cause: string) => InputError;

interface AddressRange {
  readonly prefix: Prefix;
  readonly apn: number;
  readonly path: Path;
  readonly isPool: boolean;
}

/** The checks that span several values. One table serves all APNs, so no two APNs may share an address. */
export function checkApns(apns: readonly ApnSettings[], refuse: Refuse): void {
  const names = new Set<string>();
  for (const [index, apn] of apns.entries()) {
    if (names.has(apn.name.toLowerCase()))
      throw refuse([index, 'name'], `there is already an APN ${quote(apn.name)}`);
    names.add(apn.name.toLowerCase());
    checkApn(apn, (path, cause) => refuse([index, ...path], cause));
  }
  checkUdpPorts(apns, refuse);
  checkMemifSockets(apns, refuse);
  checkOverlaps(apns.flatMap(rangesOf), refuse);
}

function checkUdpPorts(apns: readonly ApnSettings[], refuse: Refuse): void {
  const peers = new Map<string, string>();
  for (const [index, { gi }] of apns.entries()) {
    if (gi === undefined || !('listen' in gi)) continue;
    const [listen, peer] = [gi.listen, gi.peer].map(formatEndpoint);
    if (gi.listen.address.family !== gi.peer.address.family)
      throw refuse([index, 'udp'], `${listen} cannot send to ${peer}: one is IPv4 and the other IPv6`);
    if ((peers.get(listen) ?? peer) !== peer)
      throw refuse([index, 'udp'], `${listen} already has another peer, ${peers.get(listen)}`);
    peers.set(listen, peer);
  }
}

function checkMemifSockets(apns: readonly ApnSettings[], refuse: Refuse): void {
  let socket: string | undefined;
  for (const [index, { gi }] of apns.entries()) {
    if (gi === undefined || !('memif' in gi)) continue;
    socket ??= gi.memif;
    if (gi.memif !== socket)
      throw refuse([index, 'memif'], `memif carries Gn too, so APNs must share the socket ${quote(socket)}`);
  }
}

function checkApn({ pools = [], static: statics = [], gi }: ApnSettings, refuse: Refuse): void {
  const attempt = <T>(path: Path, action: () => T): T => {
    try {
      return action();
    } catch (error) {
      throw error instanceof InputError ? refuse(path, error.message) : error;
    }
  };
  if (gi && 'raw' in gi) attempt(['raw'], () => checkDeviceName(gi.raw));
  if (gi && 'xdp' in gi) attempt(['xdp'], () => checkDeviceName(gi.xdp));
  if (gi && 'tun' in gi) attempt(['tun'], () => checkDeviceName(gi.tun));
  const gateways = pools.map((pool, index) => attempt(['pools', index], () => new AddressPool(pool).gateway));
  const subscribers = new Set<string>();
  for (const [index, { address, imsi }] of statics.entries()) {
    const { family, length } = address;
    const path = ['static', index];
    if (length > UE_PREFIX_LENGTH[family]) throw refuse(path, 'a UE gets a whole /64');
    if (imsi === undefined) continue;
    if (length < UE_PREFIX_LENGTH[family])
      throw refuse(path, 'a subscriber gets one IPv4 address or one /64');
    if (gateways.some((gateway) => covers(address, gateway)))
      throw refuse(path, "that is the GGSN's own address");
    if (subscribers.has(`${imsi} ${family}`))
      throw refuse(path, `${imsi} already has an IPv${family} address`);
    subscribers.add(`${imsi} ${family}`);
  }
}

function rangesOf({ pools = [], static: statics = [] }: ApnSettings, apn: number): AddressRange[] {
  return [
    ...pools.map((prefix, index) => ({ prefix, apn, path: [apn, 'pools', index], isPool: true })),
    ...statics.map(({ address }, index) => ({
      prefix: address,
      apn,
      path: [apn, 'static', index],
      isPool: false,
    })),
  ];
}

/** Refuses all overlaps except that of a static address with a pool of its own APN. */
function checkOverlaps(ranges: AddressRange[], refuse: Refuse): void {
  const order = ({ prefix }: AddressRange) => [
    prefix.family,
    ...prefix.words.map((word) => word >>> 0),
    prefix.length,
  ];
  ranges.sort((one, other) =>
    order(one).reduce((sign, part, index) => sign || part - order(other)[index], 0),
  );
  const enclosing: AddressRange[] = [];
  for (const range of ranges) {
    while (enclosing.length > 0 && !overlaps(enclosing[enclosing.length - 1].prefix, range.prefix))
      enclosing.pop();
    const outer = enclosing.at(-1);
    if (outer !== undefined && (range.isPool || !outer.isPool || outer.apn !== range.apn)) {
      throw refuse(range.path, `${formatPrefix(range.prefix)} overlaps ${formatPrefix(outer.prefix)}`);
    }
    enclosing.push(range);
  }
}
