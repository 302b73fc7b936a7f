import { numberBytes } from '../../base/bytes.js';
import { type Address, addressBytes, type Family } from '../../net/address.js';
import { encodePco, PcoId, type PcoItem } from '../../protocols/gtp/pco.js';
import {
  ChapCode,
  decodeOptions,
  decodePpp,
  encodeOptions,
  encodePpp,
  IpcpCode,
  IpcpOption,
  PapCode,
  type PppPacket,
} from '../../protocols/gtp/ppp.js';
import { DEFAULT_MTU } from '../apn.js';
import type { PdnConnection } from '../pdn-connections.js';

/**
 * The response's Protocol Configuration Options (TS 24.008 §10.5.6.3), with only the items that were
 * requested.
 */
export function answerPco(requested: readonly PcoItem[], connection: PdnConnection): Buffer | undefined {
  const apn = connection.apn.settings;
  const [ipv4] = connection.leases
    .filter(({ prefix }) => prefix.family === 4)
    .map(({ prefix }) => addressBytes(prefix));
  const ofFamily = (family: Family, addresses: readonly Address[] = []) =>
    addresses.filter((address) => address.family === family).map(addressBytes);

  function answer({ id, content }: PcoItem): Uint8Array[] {
    switch (id) {
      case PcoId.dnsIpv4:
      case PcoId.dnsIpv6:
        return ofFamily(id === PcoId.dnsIpv4 ? 4 : 6, apn.dns);
      case PcoId.pcscfIpv4:
      case PcoId.pcscfIpv6:
        return ofFamily(id === PcoId.pcscfIpv4 ? 4 : 6, apn.pcscf);
      case PcoId.ipv4LinkMtu:
        return [numberBytes(apn.mtu ?? DEFAULT_MTU, 2)];
      case PcoId.imsSignalling:
        return apn.imsSignalling === false ? [] : [Uint8Array.of()];
      default:
        return answerPpp(id, decodePpp(content)).map(encodePpp);
    }
  }

  /** Any credentials are accepted. */
  function answerPpp(id: number, packet: PppPacket | undefined): PppPacket[] {
    if (packet === undefined) return [];
    if (id === PcoId.pap && packet.code === PapCode.request)
      return [{ ...packet, code: PapCode.ack, data: Uint8Array.of(0) }];
    if (id === PcoId.chap && packet.code === ChapCode.response)
      return [{ ...packet, code: ChapCode.success, data: Uint8Array.of() }];
    if (id !== PcoId.ipcp || packet.code !== IpcpCode.request) return [];
    const [primary, secondary] = ofFamily(4, apn.dns);
    return answerIpcp(packet, {
      [IpcpOption.address]: ipv4,
      [IpcpOption.primaryDns]: primary,
      [IpcpOption.secondaryDns]: secondary,
    });
  }

  return encodePco(requested.flatMap((item) => answer(item).map((content) => ({ id: item.id, content }))));
}

/**
 * Answers an IPCP Configure-Request (TS 29.061 §11.2.1.2): an Ack for options whose value is right, a Nak
 * with our value for those whose value is wrong, and a Reject for those that we have no value for.
 */
function answerIpcp(
  { identifier, data }: PppPacket,
  values: Readonly<Record<number, Buffer | undefined>>,
): PppPacket[] {
  const answers = decodeOptions(data).map(({ type, value: requested }) => {
    const value = values[type];
    if (value === undefined) return { code: IpcpCode.reject, type, value: requested };
    return { code: value.equals(requested) ? IpcpCode.ack : IpcpCode.nak, type, value };
  });
  return [IpcpCode.nak, IpcpCode.ack, IpcpCode.reject].flatMap((code) => {
    const options = answers.filter((answer) => answer.code === code);
    return options.length > 0 ? { code, identifier, data: encodeOptions(options) } : [];
  });
}
