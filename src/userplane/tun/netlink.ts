import { getSystemErrorName } from 'node:util';
import { type Address, addressBytes } from '../../net/address.js';
import { codeOf } from '../../net/errors.js';
import type { Prefix } from '../../net/prefix.js';
import { ioAddon } from '../io-addon.js';

// The few requests of rtnetlink(7) that set up a device, so that no `ip` program is needed.
// Numbers are in the host's order, which is little-endian wherever the addon builds.

const Message = {
  error: 2,
  newLink: 16,
  getLink: 18,
  newAddress: 20,
  deleteAddress: 21,
  newRoute: 24,
  deleteRoute: 25,
} as const;
const Flag = { request: 0x1, acknowledge: 0x4, createExclusively: 0x600 } as const;
const LinkAttribute = { name: 3, mtu: 4, queueLength: 13, information: 18, families: 26 } as const;
const LinkInformation = { kind: 1, data: 2 } as const;
const TunAttribute = { type: 3, multiQueue: 7, queues: 8 } as const;
const AddressAttribute = { address: 1, local: 2 } as const;
const RouteAttribute = { destination: 1, device: 4 } as const;
const Route = { mainTable: 254, staticOrigin: 4, linkScope: 253, unicast: 1 } as const;
const LinkFlag = { up: 0x1, multicast: 0x1000 } as const;
const SocketFamily = { 4: 2, 6: 10 } as const;
const NO_DUPLICATE_DETECTION = 0x2;
const ADDRESS_GENERATION = { attribute: 8, none: 1 } as const;
const TYPE_TUN = 1;
const HEADER_LENGTH = 16;
const LINK_HEADER_LENGTH = 16;

export interface Link {
  readonly index: number;
  readonly isUp: boolean;
  /** Absent if it is another kind of device. */
  readonly tun?: { readonly multiQueue: boolean; readonly queues: number };
}

export function findLink(name: string): Link | undefined {
  let reply: Buffer;
  try {
    reply = ask(Message.getLink, 0, [linkHeader(0), attribute(LinkAttribute.name, Buffer.from(`${name}\0`))]);
  } catch (error) {
    if (codeOf(error) === 'ENODEV') return undefined;
    throw error;
  }
  const link = { index: reply.readInt32LE(4), isUp: (reply.readUInt32LE(8) & LinkFlag.up) !== 0 };
  const information = attributesOf(
    attributesOf(reply.subarray(LINK_HEADER_LENGTH)).get(LinkAttribute.information),
  );
  const data = attributesOf(information.get(LinkInformation.data));
  const isTun = information.get(LinkInformation.kind)?.toString() === 'tun\0';
  if (!isTun || data.get(TunAttribute.type)?.[0] !== TYPE_TUN) return link;
  const multiQueue = data.get(TunAttribute.multiQueue)?.[0] === 1;
  return { ...link, tun: { multiQueue, queues: data.get(TunAttribute.queues)?.readUInt32LE() ?? 0 } };
}

export function bringUp(index: number): void {
  ask(Message.newLink, Flag.acknowledge, [linkHeader(index, LinkFlag.up, LinkFlag.up)]);
}

/** Sizes a device, and stops the kernel from sending its own solicitations and reports through it. */
export function prepareLink(index: number, queueLength: number, mtu: number): void {
  const sizes = [
    attribute(LinkAttribute.queueLength, word(queueLength)),
    attribute(LinkAttribute.mtu, word(mtu)),
  ];
  ask(Message.newLink, Flag.acknowledge, [linkHeader(index, 0, LinkFlag.multicast), ...sizes]);
  const generation = attribute(ADDRESS_GENERATION.attribute, Buffer.of(ADDRESS_GENERATION.none));
  try {
    const families = attribute(LinkAttribute.families, attribute(SocketFamily[6], generation));
    ask(Message.newLink, Flag.acknowledge, [linkHeader(index), families]);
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

/** Returns the function that takes the route away. */
export function addRoute(index: number, prefix: Prefix): () => void {
  const { mainTable, staticOrigin, linkScope, unicast } = Route;
  return create(Message.newRoute, Message.deleteRoute, [
    Buffer.of(
      SocketFamily[prefix.family],
      prefix.length,
      0,
      0,
      mainTable,
      staticOrigin,
      linkScope,
      unicast,
      ...word(0),
    ),
    attribute(RouteAttribute.destination, addressBytes(prefix)),
    attribute(RouteAttribute.device, word(index)),
  ]);
}

function create(type: number, opposite: number, parts: readonly Buffer[]): () => void {
  ask(type, Flag.acknowledge | Flag.createExclusively, parts);
  return () => ask(opposite, Flag.acknowledge, parts);
}

function linkHeader(index: number, flags = 0, changed = 0): Buffer {
  return Buffer.concat([0, index, flags, changed].map(word));
}

function word(value: number): Buffer {
  return Buffer.from(Uint32Array.of(value).buffer);
}

function attribute(type: number, value: Buffer): Buffer {
  return Buffer.concat([word((type << 16) | (4 + value.length)), value], 4 + ((value.length + 3) & ~3));
}

function attributesOf(bytes: Buffer = Buffer.alloc(0)): Map<number, Buffer> {
  const attributes = new Map<number, Buffer>();
  for (let at = 0; at + 4 <= bytes.length; ) {
    const length = Math.max(bytes.readUInt16LE(at), 4);
    attributes.set(bytes.readUInt16LE(at + 2) & 0x3fff, bytes.subarray(at + 4, at + length));
    at += (length + 3) & ~3;
  }
  return attributes;
}

function ask(type: number, flags: number, parts: readonly Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const header = [HEADER_LENGTH + body.length, ((Flag.request | flags) << 16) | type, 0, 0].map(word);
  const reply = ioAddon().askKernel(Buffer.concat([...header, body]));
  const status = reply.readUInt16LE(4) === Message.error ? reply.readInt32LE(HEADER_LENGTH) : 0;
  if (status === 0) return reply.subarray(HEADER_LENGTH);
  const code = getSystemErrorName(status);
  throw Object.assign(new Error(`the kernel answered ${code}`), { code });
}
