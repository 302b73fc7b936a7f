import { type Address, formatAddress, parseAddress } from '../../net/address.js';
import type { End } from '../af/api.js';

/** The two ends' addresses, which are known only when a scenario runs. */
export type Addresses = Readonly<Record<End, Address>>;

/** Stand-in addresses, with which a file's SDP and filters are validated before the scenario runs. */
export const SAMPLE_ADDRESSES: Addresses = {
  ue: parseAddress('192.0.2.1'),
  'far-end': parseAddress('192.0.2.2'),
};

/** Replaces `$ue` and `$far-end` with addresses, and `$ip` with IP4 or IP6. Any other `$word` is kept. */
export function expandPlaceholders(text: string, addresses: Addresses): string {
  return text.replace(/\$(ue|far-end|ip)(?![\w-])/gi, (_, written: string) => {
    const name = written.toLowerCase() as End | 'ip';
    return name === 'ip' ? `IP${addresses.ue.family}` : formatAddress(addresses[name]);
  });
}

/** Expands an SDP's placeholders. If the text starts with an `m=` line, session-level lines are put first. */
export function completeSdp(written: string, sender: End, addresses: Addresses, version: number): string {
  const connection = `IN $ip $${sender}`;
  const session = ['v=0', `o=- 1 ${version} ${connection}`, 's=-', `c=${connection}`, 't=0 0'];
  const lines = [...(written.startsWith('m=') ? session : []), ...written.split(/\r?\n/)];
  return expandPlaceholders(`${lines.join('\r\n')}\r\n`, addresses);
}
