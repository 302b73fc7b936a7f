import { codeOf } from '../../base/errors.js';
import { type Address, addressBytes } from '../../net/address.js';
import { attribute, attributesOf, Flag, netlinkRequest, SocketFamily, word } from './messages.js';

const Message = { newNeighbour: 28, getNeighbour: 30 } as const;
const NeighbourAttribute = { address: 1, linkAddress: 2 } as const;
const State = { incomplete: 0x01, stale: 0x04, valid: 0xde } as const;
const NTF_USE = 0x01;

/** The length in octets of `struct ndmsg`. */
const HEADER_LENGTH = 12;

/** `needsSoliciting` is set if the entry is missing or stale, and the kernel is not asking for it already. */
export function findNeighbour(
  device: number,
  address: Address,
): { macAddress?: Buffer; needsSoliciting: boolean } {
  const reply = request(Message.getNeighbour, 0, device, address, 0);
  const state = reply?.readUInt16LE(8) ?? 0;
  if ((state & State.valid) === 0) return { needsSoliciting: state !== State.incomplete };
  const macAddress = attributesOf(reply?.subarray(HEADER_LENGTH)).get(NeighbourAttribute.linkAddress);
  return { macAddress, needsSoliciting: state === State.stale };
}

/** Has the kernel act as if it had a packet for the neighbour, so that it sends ARP or a Neighbour Solicitation. */
export function solicitNeighbour(device: number, address: Address): void {
  request(Message.newNeighbour, Flag.acknowledge | Flag.create, device, address, NTF_USE);
}

/** A refusal means that there is no such entry or no room for one, and the neighbour then stays unresolved. */
function request(
  type: number,
  flags: number,
  device: number,
  address: Address,
  entryFlags: number,
): Buffer | undefined {
  try {
    return netlinkRequest(type, flags, [
      Buffer.concat([SocketFamily[address.family], device, entryFlags << 16].map(word)),
      attribute(NeighbourAttribute.address, addressBytes(address)),
    ])[0];
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}
