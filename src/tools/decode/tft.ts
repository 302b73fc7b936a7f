import type { PortRange } from '../../net/filter.js';
import { formatMaskedAddress } from '../../net/prefix.js';
import { Rejection } from '../../protocols/gtp/causes.js';
import { decodeTft, type PacketFilter } from '../../protocols/gtp/tft.js';
import { type Fields, hexadecimal } from './dissector.js';
import { tokenFields } from './token.js';

export function tftFields(bytes: Uint8Array): Fields {
  const octets = hexadecimal(bytes);
  try {
    const { operation, filters, identifiers, referenced, bindings } = decodeTft(bytes);
    return {
      operation,
      octets,
      filters: filters?.map(filterFields),
      identifiers,
      referenced,
      bindings: bindings?.map(({ token, flows }) => ({
        token: tokenFields(token),
        flows: flows.map((flow) => ({ ...flow })),
      })),
    };
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return { octets, damaged: error.message };
  }
}

function filterFields(filter: PacketFilter): Fields {
  const { remoteAddress, localAddress, remotePorts, localPorts } = filter;
  return {
    ...filter,
    remoteAddress: remoteAddress && formatMaskedAddress(remoteAddress),
    localAddress: localAddress && formatMaskedAddress(localAddress),
    remotePorts: remotePorts && formatRange(remotePorts),
    localPorts: localPorts && formatRange(localPorts),
  };
}

function formatRange({ low, high }: PortRange): string {
  return low === high ? `${low}` : `${low}-${high}`;
}
