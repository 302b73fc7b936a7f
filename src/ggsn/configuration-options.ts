import { decodePpp, encodePco, encodePpp, PcoId, type PcoItem, type PppPacket } from '../gtp/pco.js';
import { type Address, addressBytes, type Family } from '../net/address.js';
import { numberBytes } from '../net/bytes.js';
import { DEFAULT_MTU } from './apn.js';
import type { Connection } from './connection.js';

const Ipcp = { request: 1, acknowledge: 2, correct: 3, reject: 4 } as const;
const IpcpOption = { address: 3, primaryDns: 129, secondaryDns: 131 } as const;
const Pap = { request: 1, acknowledge: 2 } as const;
const Chap = { response: 2, success: 3 } as const;

/** The response's Protocol Configuration Options (TS 24.008 §10.5.6.3). What was not asked is not said. */
export function answerPco(asked: readonly PcoItem[], connection: Connection): Buffer | undefined {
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
    if (id === PcoId.pap && packet.code === Pap.request)
      return [{ ...packet, code: Pap.acknowledge, data: Uint8Array.of(0) }];
    if (id === PcoId.chap && packet.code === Chap.response)
      return [{ ...packet, code: Chap.success, data: Uint8Array.of() }];
    if (id !== PcoId.ipcp || packet.code !== Ipcp.request) return [];
    const [primary, secondary] = ofFamily(4, apn.dns);
    return answerIpcp(packet, {
      [IpcpOption.address]: ipv4,
      [IpcpOption.primaryDns]: primary,
      [IpcpOption.secondaryDns]: secondary,
    });
  }

  return encodePco(asked.flatMap((item) => answer(item).map((content) => ({ id: item.id, content }))));
}

/** TS 29.061 §11.2.1.2: a Nak with the right values, an Ack for those asked rightly, a Reject for the rest. */
function answerIpcp(
  { identifier, data }: PppPacket,
  values: Readonly<Record<number, Buffer | undefined>>,
): PppPacket[] {
  const answers = new Map<number, number[]>(
    [Ipcp.correct, Ipcp.acknowledge, Ipcp.reject].map((code) => [code, []]),
  );
  for (let at = 0; data[at + 1] >= 2 && at + data[at + 1] <= data.length; at += data[at + 1]) {
    const option = data.subarray(at, at + data[at + 1]);
    const value = values[option[0]];
    if (value === undefined) answers.get(Ipcp.reject)?.push(...option);
    else
      answers
        .get(value.equals(option.subarray(2)) ? Ipcp.acknowledge : Ipcp.correct)
        ?.push(option[0], 6, ...value);
  }
  return [...answers].flatMap(([code, options]) =>
    options.length > 0 ? { code, identifier, data: Uint8Array.from(options) } : [],
  );
}
