// The AF emulator: a P-CSCF that turns SIP events into Gq requests (TS 29.208 Annex A).
//
// api.ts is the public interface. This file connects to the PDF, call.ts sends one call's requests, and
// negotiation.ts derives their service information from the SDP offers and answers.

import { MAX_TIMER_DELAY, systemClock } from '../../base/clock.js';
import { SILENT } from '../../base/log.js';
import { checkInteger, checkKeys, checkText } from '../../base/validation.js';
import { type Endpoint, formatAddress, parseEndpoint, parseHostName } from '../../net/address.js';
import { DIAMETER_PORT } from '../../protocols/diameter/options.js';
import { GqClient } from '../../protocols/gq/client.js';
import type { Af, AfOptions } from './api.js';
import { LabCall } from './call.js';

export const AF_HOST = 'af.lab.test';

export async function startAf(options: AfOptions): Promise<Af> {
  checkKeys(options, ['pdf', 'host', 'realm', 'destinationRealm', 'timeout', 'tap']);
  const { host = AF_HOST, realm = 'lab.test', destinationRealm, timeout = 10_000, tap } = options;
  const name = (text: string) => parseHostName(checkText(text, 'a host or a realm'));
  const inText = ({ address, port }: Endpoint) => ({ address: formatAddress(address), port });
  const client = await GqClient.connect({
    server: parseEndpoint(checkText(options.pdf, "the PDF's address"), DIAMETER_PORT),
    host: name(host),
    realm: name(realm),
    destinationRealm: destinationRealm === undefined ? undefined : name(destinationRealm),
    timeout: checkInteger(timeout, 'a timeout', 1, MAX_TIMER_DELAY),
    clock: systemClock,
    log: SILENT,
    tap:
      tap &&
      (({ source, destination, bytes }) =>
        tap({ source: inText(source), destination: inText(destination), bytes })),
  });
  return { addCall: (call = {}) => new LabCall(client, call), close: () => client.close() };
}
