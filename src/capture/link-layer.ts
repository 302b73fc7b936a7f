import { InputError } from '../base/errors.js';
import type { Frame } from './frame.js';

/** LINKTYPE numbers. 12 and 14 are the system-specific numbers for raw IP that preceded 101. */
export const LinkType = {
  bsdLoopback: 0,
  ethernet: 1,
  oldRawIp: 12,
  openBsdRawIp: 14,
  rawIp: 101,
  openBsdLoopback: 108,
  linuxCooked: 113,
  ipv4: 228,
  ipv6: 229,
  linuxCooked2: 276,
} as const;

/** Why a frame shows no IP packet. */
export type NoIpPacket = 'not-ip' | 'truncated' | 'unknown-link-type';

const EtherType = {
  ipv4: 0x0800,
  ipv6: 0x86dd,
  vlan: 0x8100,
  serviceVlan: 0x88a8,
  oldServiceVlan: 0x9100,
} as const;

/** AF_INET, then AF_INET6 of Linux, Windows, NetBSD and OpenBSD, FreeBSD, and macOS. */
const IP_FAMILIES: readonly number[] = [2, 10, 23, 24, 28, 30];

/** The offset at which the link layer says that an IP packet starts. */
export function findIpPacket(frame: Frame): number | NoIpPacket {
  switch (frame.link.type) {
    case LinkType.ethernet:
      return skipEtherTypeHeader(frame, 12, 14);
    case LinkType.linuxCooked:
      return skipEtherTypeHeader(frame, 14, 16);
    case LinkType.linuxCooked2:
      return skipEtherTypeHeader(frame, 0, 20);
    case LinkType.bsdLoopback:
    case LinkType.openBsdLoopback:
      return skipAddressFamily(frame);
    case LinkType.rawIp:
    case LinkType.oldRawIp:
    case LinkType.openBsdRawIp:
    case LinkType.ipv4:
    case LinkType.ipv6:
      return 0;
    default:
      return 'unknown-link-type';
  }
}

function skipEtherTypeHeader(frame: Frame, typeOffset: number, headerLength: number): number | NoIpPacket {
  const { bytes } = frame;
  for (let field = typeOffset, end = headerLength; end <= bytes.length; field = end + 2, end += 4) {
    const type = (bytes[field] << 8) | bytes[field + 1];
    if (type === EtherType.ipv4 || type === EtherType.ipv6) return end;
    if (type !== EtherType.vlan && type !== EtherType.serviceVlan && type !== EtherType.oldServiceVlan)
      return 'not-ip';
  }
  return shortFrameReason(frame);
}

/** The family is in the byte order of the capturing machine, which need not be the file's. */
function skipAddressFamily(frame: Frame): number | NoIpPacket {
  const { bytes } = frame;
  if (bytes.length < 4) return shortFrameReason(frame);
  return IP_FAMILIES.includes(Math.min(bytes.readUInt32LE(0), bytes.readUInt32BE(0))) ? 4 : 'not-ip';
}

function shortFrameReason({ bytes, wireLength }: Frame): NoIpPacket {
  return bytes.length < wireLength ? 'truncated' : 'not-ip';
}

/** Collects unsupported link types. They cause a warning, or an error if no frame had a supported one. */
export class UnknownLinks {
  readonly #types = new Set<number>();
  #sawKnown = false;

  /** `ipOffset` is the result of the search for the frame's IP packet, such as `findIpPacket` returns. */
  note({ link }: Frame, ipOffset: unknown): void {
    if (ipOffset === 'unknown-link-type') this.#types.add(link.type);
    else this.#sawKnown = true;
  }

  end(captureName: string, warn: (message: string) => void): void {
    if (this.#types.size === 0) return;
    const message = `${captureName}: link type ${[...this.#types].join(' or ')} is not supported`;
    if (!this.#sawKnown) throw new InputError(`${message}: use Ethernet, Linux cooked, loopback or raw IP`);
    warn(`${message}, so its frames were skipped`);
  }
}
