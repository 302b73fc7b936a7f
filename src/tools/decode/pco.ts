import { asBuffer } from '../../base/bytes.js';
import { nameIn } from '../../base/text.js';
import { formatAddress } from '../../net/address.js';
import { gsnAddress } from '../../protocols/gtp/element-values.js';
import { decodePco, PcoId, type PcoItem, PolicyRejection } from '../../protocols/gtp/pco.js';
import { decodeOptions, decodePpp, IpcpOption } from '../../protocols/gtp/ppp.js';
import { type Fields, hexadecimal } from './dissector.js';

const ITEM_HEADER_LENGTH = 3;

export function pcoFields(pco: Uint8Array): Fields[] {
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
  return openContent(id, asBuffer(content)) ?? { octets: hexadecimal(content) };
}

function openContent(id: number, content: Buffer): Fields | undefined {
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
