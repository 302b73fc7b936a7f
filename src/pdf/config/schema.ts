import { flag, integer, keyword, list, mapping, oneOrMore, scalar, text } from '../../config/fields.js';
import {
  adminFields,
  duration,
  hostName,
  logLevel,
  peerAddress,
  pepId,
  rate,
  rates,
} from '../../config/network-fields.js';
import { integrityKeys, tlsFiles } from '../../config/security-fields.js';
import { parseCopsEndpoint } from '../../protocols/cops/options.js';
import { parseDiameterEndpoint } from '../../protocols/diameter/options.js';
import { QOS_CLASSES } from '../../protocols/go/message-model.js';
import { parseFqdn } from '../session-table.js';
import { SOURCE_PREFIX_CHOICES } from '../settings.js';

// The keys of the PDF's file. After a change, run `npm run generate`.

const goEndpoint = scalar('an address', parseCopsEndpoint);

const qosClass = keyword(QOS_CLASSES);

const ggsn = mapping({
  pepId: pepId.optional().describe('Its PEPID'),
  address: oneOrMore(peerAddress).optional().describe('It connects from one of these addresses or prefixes'),
  certificateName: text.optional().describe('Its certificate bears this name. Needs go.tls.ca'),
  keys: integrityKeys.optional().describe('It signs with one of these integrity keys'),
});

const application = mapping({
  id: text.describe('An AF-Application-Identifier'),
  qosClass: qosClass.optional().describe('The QoS class of its flows'),
  mediaRate: rates().optional().describe('The rate of each media flow'),
  rtcpRate: rates().optional().describe('The rate of each RTCP flow'),
});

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

export const pdfFile = mapping({
  listen: goEndpoint.optional().describe('Where it serves Go, as ADDRESS[:PORT]'),
  fqdn: scalar('a domain name', parseFqdn)
    .optional()
    .describe('The name in its tokens, by which GGSNs find it'),
  bindByAddress: flag
    .optional()
    .describe("Enforces a session on its UE's default context, at GGSNs that ask for it (default: false)"),
  log: logLevel,
  admin: adminFields.optional().describe('The admin API, metrics and page'),
  go: mapping({
    ggsns: oneOrMore(ggsn).optional().describe('The GGSNs that may connect. Needed off loopback'),
    enabled: flag.optional().describe('If false, GGSNs are told to refuse binding information'),
    keepAlive: duration().optional().describe('The COPS keep-alive timer; 0s for none'),
    tls: tlsFiles.optional().describe('COPS over TLS'),
    redirect: goEndpoint.optional().describe('The ADDRESS[:PORT] of a PDF to which every GGSN is sent'),
  })
    .optional()
    .describe('The Go interface'),
  gq: gqSection.optional().describe('The Gq interface'),
  policy: mapping({
    sourcePrefix: keyword(SOURCE_PREFIX_CHOICES)
      .optional()
      .describe('impose narrows an IPv6 source to a /64, and strip widens it to any'),
    defaultQosClass: qosClass.optional().describe('For a component with no media type'),
    defaultMediaRate: rate().optional().describe('For media with no bandwidth'),
    defaultRtcpRate: rate().optional().describe('For RTCP whose rate cannot be derived'),
    maximumBearerRate: rate().optional().describe("The cap on a bearer's rate in each direction"),
    applications: list(application).optional().describe('They override what the AF asks for'),
  })
    .optional()
    .describe("The operator's rules"),
  timers: mapping({
    sessionRelease: duration()
      .optional()
      .describe('From the release of a session to the revocation of its bearers'),
    mediaRemoval: duration()
      .optional()
      .describe('From the removal of media to the revocation of their bearer'),
    report: duration(10).optional().describe("The wait for a GGSN's report"),
    serviceInformation: duration(10).optional().describe('The wait for an AF that is asked about a bearer'),
    retention: duration().optional().describe('How long the handles of a GGSN that is away are kept'),
  })
    .optional()
    .describe('Durations, such as 500ms, 5s or 6min'),
  limits: mapping({
    sessions: integer('the number of sessions', 1, 10_000_000).optional().describe('AF sessions'),
    flowsPerSession: integer('the number of flows', 1, 1024).optional().describe('Removed flows count too'),
    ggsns: integer('the number of GGSNs', 1, 10_000).optional().describe('Those that are away count too'),
    handlesPerGgsn: integer('the number of handles', 1, 10_000_000)
      .optional()
      .describe('Bearers of one GGSN'),
    bindings: integer('the number of sets of binding information', 1, 64)
      .optional()
      .describe('Sets of binding information in one request'),
  })
    .optional()
    .describe('The most that it holds'),
});
