import type { z } from 'zod';
import type { Source } from '../../config/document.js';
import { flag, mapping, oneOrMore, scalar, text } from '../../config/fields.js';
import { duration, hostName, peerAddress } from '../../config/network-fields.js';
import { tlsFiles } from '../../config/security-fields.js';
import { parseDiameterEndpoint } from '../../protocols/diameter/options.js';
import type { GqSettings } from '../gq/settings.js';
import { readServerTls } from './server-tls.js';

// The `gq` section of the PDF's configuration file.

const peer = mapping({
  host: text.describe('Its Origin-Host'),
  address: oneOrMore(peerAddress).optional().describe('It connects from one of these addresses or prefixes'),
  relay: flag.optional().describe('Whether it may bring the requests of other hosts'),
});

export const gqSection = mapping({
  listen: scalar('an address', parseDiameterEndpoint)
    .optional()
    .describe("ADDRESS[:PORT]; by default port 3868 at Go's address"),
  originHost: hostName.optional().describe('The default is the FQDN'),
  originRealm: hostName.optional().describe('If it is given, requests for other realms are refused'),
  peers: oneOrMore(peer).optional().describe('The AFs and relays that may connect. Needed off loopback'),
  tls: tlsFiles.optional().describe('Diameter over TLS'),
  rx: flag.optional().describe('Whether Rx is served too'),
  tokenLookup: flag.optional().describe('Whether the admin API gives out the tokens of Rx sessions'),
  timers: mapping({
    watchdog: duration(6000).optional().describe('The silence before a DWR; at least 6s (RFC 3539 §3.4.1)'),
    answer: duration(10).optional().describe('The wait for an RAA or an ASA'),
    retention: duration().optional().describe('How long the sessions of an AF that is away are kept'),
    termination: duration().optional().describe('The wait for an STR after an ASR'),
    idle: duration(1000).optional().describe('How long a session may have neither a bearer nor an AAR'),
  })
    .optional()
    .describe('Durations, such as 30s or 5min'),
});

export function readGqSection(section: z.output<typeof gqSection>, source: Source): Partial<GqSettings> {
  const tls = section.tls && readServerTls(section.tls, source, ['gq', 'tls']);
  const peers = section.peers?.map(({ host, address, relay }, index) => {
    if (address !== undefined || tls?.ca !== undefined) return { host, addresses: address, relay };
    throw source.error(
      ['gq', 'peers', index],
      'anyone can claim an Origin-Host: give "address" or gq.tls.ca',
    );
  });
  return { ...section, tls, peers };
}
