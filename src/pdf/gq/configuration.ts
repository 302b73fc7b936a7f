import type { z } from 'zod';
import { DIAMETER_PORT } from '../../diameter/options.js';
import { parseEndpoint } from '../../net/address.js';
import { parseHostName } from '../../net/host-name.js';
import { parsePrefix } from '../../net/prefix.js';
import type { Source } from '../../policy/document.js';
import { flag, mapping, oneOrMore, scalar, text } from '../../policy/fields.js';
import { duration } from '../../policy/network-fields.js';
import { tlsFiles } from '../../policy/security-fields.js';
import { readServerTls } from '../server-tls.js';
import type { GqSettings } from './settings.js';

// The `gq` section of the PDF's configuration file.

const hostName = scalar('a domain name', parseHostName);

const peer = mapping({
  host: text,
  address: oneOrMore(scalar('an address or a prefix', (text) => parsePrefix(text))).optional(),
  relay: flag.optional(),
});

export const gqSection = mapping({
  listen: scalar('an address', (text) => parseEndpoint(text, DIAMETER_PORT)).optional(),
  originHost: hostName.optional(),
  originRealm: hostName.optional(),
  peers: oneOrMore(peer).optional(),
  tls: tlsFiles.optional(),
  rx: flag.optional(),
  tokenLookup: flag.optional(),
  timers: mapping({
    // RFC 3539 §3.4.1.
    watchdog: duration(6000).optional(),
    answer: duration(10).optional(),
    retention: duration().optional(),
    termination: duration().optional(),
    idle: duration(1000).optional(),
  }).optional(),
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
