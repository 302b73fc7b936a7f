import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkInteger, checkKeys, checkList, checkText } from '../../base/validation.js';
import type { FilterSide, PortRange } from '../../net/filter.js';
import { parseFilter } from '../../net/filter-parser.js';
import { encodeTft, type Tft, type PacketFilter as WireFilter } from '../../protocols/gtp/tft.js';
import type { Binding, Modification, PacketFilter, TftChange } from './api.js';

/** A component that matches every packet, for a filter that has no other: a TFT filter needs at least one. */
const ANY_TOS = { value: 0, mask: 0 };

/**
 * Encodes the TFT element. Binding information travels in its parameters list, so bindings without a change
 * of filters are sent with "no TFT operation".
 */
export function requestedTft({ tft, bindings = [] }: Modification): Uint8Array | undefined {
  for (const binding of checkList(bindings, 'the bindings')) checkBinding(binding);
  if (tft instanceof Uint8Array) {
    if (bindings.length > 0) throw new InputError('a TFT given as octets must hold its own bindings');
    return tft;
  }
  if (tft !== undefined) return encodeTft({ ...operationOf(tft), bindings });
  return bindings.length > 0 ? encodeTft({ operation: 'none', bindings }) : undefined;
}

function operationOf(change: TftChange): Tft {
  const { operation } = change;
  switch (operation) {
    case 'create':
    case 'add':
    case 'replace': {
      const filters = checkList(change.filters, "a TFT's filters");
      const toWire = (filter: PacketFilter, place: number) =>
        wireFilter(filter, operation === 'create' ? place : undefined);
      return { operation, filters: filters.map(toWire) };
    }
    case 'delete-filters':
      return {
        operation,
        identifiers: checkList(change.identifiers, 'the identifiers').map(checkIdentifier),
      };
    case 'delete':
      return { operation };
    default:
      throw new InputError("a TFT's operation must be create, add, replace, delete-filters or delete");
  }
}

function wireFilter(options: PacketFilter, place: number | undefined): WireFilter {
  checkKeys(options, ['filter', 'precedence', 'identifier', 'bidirectional']);
  const { filter: text, precedence, identifier = place, bidirectional } = options;
  const { direction, source, destination, ...rest } = parseFilter(checkText(text, 'a filter'));
  const fault = (cause: string) => new InputError(`filter ${quote(text)}: ${cause}`);
  const [local, remote] = direction === 'downlink' ? [destination, source] : [source, destination];
  if (identifier === undefined) throw fault('it needs an identifier to be added or replaced');
  if (remote.address === 'assigned') throw fault('in a TFT only the end at the UE can be "assigned"');
  const portsOf = ({ ports = [] }: FilterSide): PortRange | undefined => {
    if (ports.length > 1) throw fault('a TFT takes one port or one range at each end');
    return ports[0];
  };
  const components = {
    ...rest,
    localAddress: typeof local.address === 'string' ? undefined : local.address,
    remoteAddress: typeof remote.address === 'string' ? undefined : remote.address,
    localPorts: portsOf(local),
    remotePorts: portsOf(remote),
  };
  return {
    identifier: checkIdentifier(identifier),
    direction: bidirectional ? 'both' : direction,
    precedence: checkInteger(precedence, 'a precedence', 0, 255),
    ...(Object.values(components).some((value) => value !== undefined) ? components : { tos: ANY_TOS }),
  };
}

function checkIdentifier(identifier: number): number {
  return checkInteger(identifier, "a packet filter's identifier", 0, 15);
}

function checkBinding({ token, flows }: Binding): void {
  if (!(token instanceof Uint8Array)) throw new InputError('a token must be a Uint8Array');
  for (const { component, flow } of checkList(flows, "a binding's flows")) {
    checkInteger(component, 'a media component number', 0, 0xffff);
    checkInteger(flow, 'an IP flow number', 0, 0xffff);
  }
}
