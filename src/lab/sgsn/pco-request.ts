import { asBuffer } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkList } from '../../base/validation.js';
import { type Family, formatAddress, readAddress } from '../../net/address.js';
import { decodePco, encodePco, PcoId, type PcoItem } from '../../protocols/gtp/pco.js';
import {
  decodeOptions,
  decodePpp,
  encodeOptions,
  encodePpp,
  IpcpCode,
  IpcpOption,
} from '../../protocols/gtp/ppp.js';
import type { Activation, Configuration } from './api.js';

// The UE's side of the Protocol Configuration Options.

const IPCP_DNS_OPTIONS: readonly number[] = [IpcpOption.primaryDns, IpcpOption.secondaryDns];

const IPCP_REQUEST = encodePpp({
  code: IpcpCode.request,
  identifier: 1,
  data: encodeOptions(IPCP_DNS_OPTIONS.map((type) => ({ type, value: new Uint8Array(4) }))),
});

const empty = (id: number): PcoItem => ({ id, content: Uint8Array.of() });

const PCO_REQUESTS = new Map<string, Partial<Record<Family, PcoItem>>>([
  ['dns', { 4: empty(PcoId.dnsIpv4), 6: empty(PcoId.dnsIpv6) }],
  ['dns-by-ipcp', { 4: { id: PcoId.ipcp, content: IPCP_REQUEST } }],
  ['pcscf', { 4: empty(PcoId.pcscfIpv4), 6: empty(PcoId.pcscfIpv6) }],
  ['mtu', { 4: empty(PcoId.ipv4LinkMtu) }],
]);

export function requestedOptions(
  { ask = [], imsSignalling }: Activation,
  families: readonly Family[],
): Uint8Array | undefined {
  const items = checkList(ask, '"ask"').flatMap((name) => {
    const request = PCO_REQUESTS.get(name);
    if (request !== undefined) return families.flatMap((family) => request[family] ?? []);
    throw new InputError(`${quote(name)} is not one of ${[...PCO_REQUESTS.keys()].join(', ')}`);
  });
  return encodePco(imsSignalling ? [...items, empty(PcoId.imsSignalling)] : items);
}

export function readConfiguration(pco: Uint8Array | undefined): Configuration {
  const items = decodePco(pco);
  const contents = (id: number, length: number) =>
    items.filter((item) => item.id === id && item.content.length === length).map(({ content }) => content);
  const addresses = (family: Family, id: number) =>
    contents(id, family === 4 ? 4 : 16).map((content) => formatAddress(readAddress(family, content)));
  const byIpcp = items.flatMap(({ id, content }) => (id === PcoId.ipcp ? ipcpServers(content) : []));
  const [mtu] = contents(PcoId.ipv4LinkMtu, 2);
  return {
    dns: [...new Set([...addresses(4, PcoId.dnsIpv4), ...byIpcp, ...addresses(6, PcoId.dnsIpv6)])],
    pcscf: [...addresses(4, PcoId.pcscfIpv4), ...addresses(6, PcoId.pcscfIpv6)],
    mtu: mtu && asBuffer(mtu).readUInt16BE(),
    imsSignalling: contents(PcoId.imsSignalling, 0).length > 0,
  };
}

/** Reads DNS servers from IPCP. They belong in a Configure-Nak, but some GGSNs put them in an Ack. */
function ipcpServers(content: Uint8Array): string[] {
  const packet = decodePpp(content);
  if (packet?.code !== IpcpCode.nak && packet?.code !== IpcpCode.ack) return [];
  return decodeOptions(packet.data)
    .filter(({ type, value }) => IPCP_DNS_OPTIONS.includes(type) && value.length === 4)
    .map(({ value }) => formatAddress(readAddress(4, value)));
}
