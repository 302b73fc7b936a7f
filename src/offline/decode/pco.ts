import { decodePco, decodePpp, PcoId, type PcoItem } from '../../gtp/pco.js';
import { gsnAddress } from '../../gtp/values.js';
import { formatAddress } from '../../net/address.js';
import { asBuffer } from '../../net/bytes.js';
import { nameIn } from '../../net/names.js';
import { type Fields, hexadecimal } from './dissector.js';

const ITEM_HEADER_LENGTH = 3;

/** TS 29.207 Annex D. */
const PolicyRejection = {
  authorizationFailure: 1,
  missingBindingInformation: 2,
  invalidBindingInformation: 3,
  bindingInformationNotAllowed: 4,
  authorizingEntityUnavailable: 5,
  noCorrespondingSession: 6,
  invalidBundling: 7,
} as const;

/** RFC 1332 §3.3, RFC 1877 §1. Each holds an IPv4 address. */
const IpcpOption = {
  address: 3,
  primaryDns: 129,
  primaryNbns: 130,
  secondaryDns: 131,
  secondaryNbns: 132,
} as const;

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

function ipcpFields(options: Uint8Array): Fields {
  const fields: Record<string, string> = {};
  for (let at = 0; options[at + 1] >= 2; at += options[at + 1]) {
    const name = nameIn(IpcpOption, options[at]);
    const address = gsnAddress.decode(asBuffer(options.subarray(at + 2, at + options[at + 1])));
    if (name !== undefined && address !== undefined) fields[name] = formatAddress(address);
  }
  return fields;
}
