import { codeOf, InputError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { quote } from '../../base/text.js';
import { type Address, addressBytes } from '../../net/address.js';
import { attribute, attributesOf, create, Flag, netlinkRequest, SocketFamily, word } from './messages.js';

const Message = { newLink: 16, getLink: 18, newAddress: 20, deleteAddress: 21 } as const;
const LinkAttribute = {
  address: 1,
  name: 3,
  mtu: 4,
  queueLength: 13,
  information: 18,
  families: 26,
} as const;
const LinkInformation = { kind: 1, data: 2 } as const;
const TunAttribute = { type: 3, multiQueue: 7, queues: 8 } as const;
const AddressAttribute = { address: 1, local: 2 } as const;
const LinkFlag = { up: 0x1, multicast: 0x1000 } as const;
const NO_DUPLICATE_DETECTION = 0x2;
const ADDRESS_GENERATION = { attribute: 8, none: 1 } as const;
const TYPE_TUN = 1;
const TYPE_ETHERNET = 1;
const LINK_HEADER_LENGTH = 16;

export interface Link {
  readonly index: number;
  readonly isUp: boolean;
  readonly isEthernet: boolean;
  /** Absent if it is another kind of device. */
  readonly tun?: { readonly multiQueue: boolean; readonly queues: number };
}

export function findLink(name: string): Link | undefined {
  let reply: Buffer;
  try {
    [reply] = netlinkRequest(Message.getLink, 0, [
      linkHeader(0),
      attribute(LinkAttribute.name, Buffer.from(`${name}\0`)),
    ]);
  } catch (error) {
    if (codeOf(error) === 'ENODEV') return undefined;
    throw error;
  }
  const link = {
    index: reply.readInt32LE(4),
    isEthernet: reply.readUInt16LE(2) === TYPE_ETHERNET,
    isUp: (reply.readUInt32LE(8) & LinkFlag.up) !== 0,
  };
  const information = attributesOf(
    attributesOf(reply.subarray(LINK_HEADER_LENGTH)).get(LinkAttribute.information),
  );
  const data = attributesOf(information.get(LinkInformation.data));
  const isTun = information.get(LinkInformation.kind)?.toString() === 'tun\0';
  if (!isTun || data.get(TunAttribute.type)?.[0] !== TYPE_TUN) return link;
  const multiQueue = data.get(TunAttribute.multiQueue)?.[0] === 1;
  return { ...link, tun: { multiQueue, queues: data.get(TunAttribute.queues)?.readUInt32LE() ?? 0 } };
}

export function readEthernetSettings(index: number): { macAddress: Buffer; mtu: number } {
  const [reply] = netlinkRequest(Message.getLink, 0, [linkHeader(index)]);
  const attributes = attributesOf(reply.subarray(LINK_HEADER_LENGTH));
  return {
    macAddress: attributes.get(LinkAttribute.address) ?? Buffer.alloc(0),
    mtu: attributes.get(LinkAttribute.mtu)?.readUInt32LE() ?? 0,
  };
}

export function findEthernetLink(name: string): Link {
  const link = findLink(name);
  if (link === undefined) throw new InputError('there is no such interface; "ip link" lists them');
  if (!link.isEthernet) throw new InputError('it is not an Ethernet interface; use a TUN instead');
  return link;
}

export function bringUp(index: number): void {
  netlinkRequest(Message.newLink, Flag.acknowledge, [linkHeader(index, LinkFlag.up, LinkFlag.up)]);
}

/**
 * Sets a device's queue length and MTU, and stops the kernel from sending solicitations and reports through
 * it.
 */
export function prepareLink(index: number, queueLength: number, mtu: number): void {
  const sizes = [
    attribute(LinkAttribute.queueLength, word(queueLength)),
    attribute(LinkAttribute.mtu, word(mtu)),
  ];
  netlinkRequest(Message.newLink, Flag.acknowledge, [linkHeader(index, 0, LinkFlag.multicast), ...sizes]);
  const generation = attribute(ADDRESS_GENERATION.attribute, Buffer.of(ADDRESS_GENERATION.none));
  try {
    const families = attribute(LinkAttribute.families, attribute(SocketFamily[6], generation));
    netlinkRequest(Message.newLink, Flag.acknowledge, [linkHeader(index), families]);
  } catch (error) {
    if (codeOf(error) !== 'EAFNOSUPPORT') throw error;
  }
}

/** The kernel also routes the address's prefix to the device. Returns the function that takes it away. */
export function addAddress(index: number, address: Address, length: number): () => void {
  const header = Buffer.of(SocketFamily[address.family], length, NO_DUPLICATE_DETECTION, 0, ...word(index));
  const attributes = Object.values(AddressAttribute).map((type) => attribute(type, addressBytes(address)));
  return create(Message.newAddress, Message.deleteAddress, [header, ...attributes]);
}

/** A device that is deleted takes its addresses and routes with it. */
const ALREADY_GONE = new Set<unknown>(['ENODEV', 'ESRCH', 'EADDRNOTAVAIL']);

/**
 * Undoes the changes to addresses, routes and offloads, in reverse order. A failure is logged and stops nothing.
 */
export function undoConfiguration(undos: (() => void)[], device: string, log: Log): void {
  for (const undo of undos.splice(0).reverse()) {
    try {
      undo();
    } catch (error) {
      if (ALREADY_GONE.has(codeOf(error))) continue;
      log.warn({ device }, `a change to the device was not undone: ${messageOf(error)}`);
    }
  }
}

export function checkDeviceName(name: string): void {
  if (/^[\w.-]{1,15}$/.test(name) && !/^\.\.?$/.test(name)) return;
  throw new InputError(`${quote(name)} cannot name a device: use up to 15 letters, digits, "_", "-" and "."`);
}

function linkHeader(index: number, flags = 0, changed = 0): Buffer {
  return Buffer.concat([0, index, flags, changed].map(word));
}
