import { asBuffer } from '../../base/bytes.js';
import { nameIn } from '../../base/text.js';
import { type Address, formatAddress } from '../../net/address.js';
import type { PortRange } from '../../net/filter.js';
import { formatMaskedAddress } from '../../net/prefix.js';
import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import { gsnAddress } from '../../protocols/gtp/element-values.js';
import { decodeElements, type Elements } from '../../protocols/gtp/elements.js';
import { decodeGtp } from '../../protocols/gtp/header.js';
import { GTP_C_PORT, MESSAGE_NAMES } from '../../protocols/gtp/message-types.js';
import { decodePco, PcoId, type PcoItem, PolicyRejection } from '../../protocols/gtp/pco.js';
import { decodeOptions, decodePpp, IpcpOption } from '../../protocols/gtp/ppp.js';
import { readQos } from '../../protocols/gtp/qos.js';
import { decodeTft, type PacketFilter } from '../../protocols/gtp/tft.js';
import { type Dissection, type Dissector, type Fields, hexadecimal, tokenFields } from './dissector.js';

export const GTP_C: Dissector = { name: 'gtp-c', port: GTP_C_PORT, dissect };

function dissect(datagram: Buffer): Dissection {
  const header = decodeGtp(datagram);
  if ('malformed' in header) return { damaged: header.malformed };
  const { type, teid, sequence, payload } = header;
  const { elements, incorrect, fault } = decodeElements(payload);
  return {
    message: MESSAGE_NAMES[type] ?? `Type ${type}`,
    damaged:
      fault?.message ?? (incorrect.length > 0 ? `its ${incorrect.join(' and ')} cannot be read` : undefined),
    fields: { type, teid, sequence, ...elementFields(elements) },
  };
}

function elementFields(elements: Elements): Fields {
  const { cause, endUserAddress, gsnAddress, userAddress, extensionHeaderTypes, qos, tft, pco } = elements;
  const text = (address: Address | undefined) => address && formatAddress(address);
  return {
    ...elements,
    cause: cause === undefined ? undefined : { code: cause, name: nameIn(Cause, cause) },
    endUserAddress: endUserAddress && {
      type: endUserAddress.type,
      ipv4: text(endUserAddress.ipv4),
      ipv6: text(endUserAddress.ipv6),
    },
    gsnAddress: text(gsnAddress),
    userAddress: text(userAddress),
    extensionHeaderTypes: extensionHeaderTypes && [...extensionHeaderTypes],
    qos: qos && { ...readQos(qos), octets: hexadecimal(qos) },
    tft: tft && tftFields(tft),
    pco: pco && pcoFields(pco),
  };
}

function tftFields(bytes: Uint8Array): Fields {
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

const ITEM_HEADER_LENGTH = 3;

function pcoFields(pco: Uint8Array): Fields[] {
  const items = decodePco(pco);
  const fields = items.map((item) => ({ id: item.id, name: nameIn(PcoId, item.id), ...contentFields(item) }));
  const left = items.reduce(
    (rest, { content }) => rest - ITEM_HEADER_LENGTH - content.length,
    pco.length - 1,
  );
  return left === 0 ? fields : [...fields, { damaged: 'its last item is cut short' }];
}

function contentFields({ id, content }: PcoItem): Fields {
  if (content.length === 0) return {};
  return decodeContent(id, asBuffer(content)) ?? { octets: hexadecimal(content) };
}

function decodeContent(id: number, content: Buffer): Fields | undefined {
  switch (id) {
    case PcoId.pcscfIpv4:
    case PcoId.pcscfIpv6:
    case PcoId.dnsIpv4:
    case PcoId.dnsIpv6: {
      const address = gsnAddress.decode(content);
      return address && { address: formatAddress(address) };
    }
    case PcoId.policyRejection:
      return content.length === 1
        ? { code: content[0], reason: nameIn(PolicyRejection, content[0]) }
        : undefined;
    case PcoId.ipv4LinkMtu:
      return content.length === 2 ? { mtu: content.readUInt16BE(0) } : undefined;
    case PcoId.ipcp:
    case PcoId.pap:
    case PcoId.chap: {
      const packet = decodePpp(content);
      if (packet === undefined) return undefined;
      const { code, identifier, data } = packet;
      return { code, identifier, ...(id === PcoId.ipcp && ipcpFields(data)), octets: hexadecimal(data) };
    }
    default:
      return undefined;
  }
}

function ipcpFields(data: Uint8Array): Fields {
  const fields: Record<string, string> = {};
  for (const { type, value } of decodeOptions(data)) {
    const name = nameIn(IpcpOption, type);
    const address = gsnAddress.decode(asBuffer(value));
    if (name !== undefined && address !== undefined) fields[name] = formatAddress(address);
  }
  return fields;
}
