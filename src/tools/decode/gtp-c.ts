import { nameIn } from '../../base/text.js';
import { type Address, formatAddress } from '../../net/address.js';
import { Cause } from '../../protocols/gtp/causes.js';
import { decodeElements, type Elements } from '../../protocols/gtp/elements.js';
import { decodeGtp } from '../../protocols/gtp/header.js';
import { GTP_C_PORT, MESSAGE_NAMES } from '../../protocols/gtp/message-types.js';
import { readQos } from '../../protocols/gtp/qos.js';
import { type Dissection, type Dissector, type Fields, hexadecimal } from './dissector.js';
import { pcoFields } from './pco.js';
import { tftFields } from './tft.js';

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
