import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import {
  filePath,
  flag,
  integer,
  keyword,
  list,
  mapping,
  oneOrMore,
  scalar,
  text,
} from '../../config/fields.js';
import {
  address,
  adminFields,
  dscp,
  duration,
  endpoint,
  hostName,
  imsi,
  logLevel,
  pepId,
  prefix,
  rates,
} from '../../config/network-fields.js';
import { integrityKeys, tlsFiles } from '../../config/security-fields.js';
import { MAX_WORKERS } from '../../engine/enforcer.js';
import { parseFilter } from '../../net/filter-parser.js';
import { parseCopsEndpoint } from '../../protocols/cops/options.js';
import { isApn } from '../../protocols/gtp/element-values.js';
import { TRAFFIC_CLASSES } from '../../protocols/gtp/qos.js';
import { LEAST_ECHO_INTERVAL } from '../paths.js';
import { ANY_APN, parseBurst } from '../settings.js';

// The keys of the GGSN's file. After a change, run `npm run generate`.

const apnName = scalar('an APN', (name) => {
  if (name === ANY_APN || isApn(name)) return name;
  throw new InputError(`${quote(name)} is not an APN: use letters, digits, "-" and ".", or "*" for any`);
});

const mark = dscp.optional().describe('0 to 63, or a name such as EF or AF41');

const apn = mapping({
  name: apnName.describe('Matched without case or operator identifier. "*" takes what no other APN does'),
  pools: oneOrMore(prefix)
    .optional()
    .describe("Prefixes for dynamic addresses, at least a /30 or /63. The first host address is the GGSN's"),
  static: list(
    mapping({
      address: prefix.describe('Without an IMSI, a prefix within which an SGSN may ask'),
      imsi: imsi.optional().describe('The subscriber who always gets it'),
    }),
  )
    .optional()
    .describe('Addresses that are not drawn from a pool'),
  tun: text.optional().describe('Gi as the TUN device of this name'),
  raw: text.optional().describe('Gi as raw frames on the Ethernet device of this name'),
  memif: filePath.optional().describe('Gi (id 0) and GTP-U on Gn (id 1) as a memif server with this socket'),
  xdp: text.optional().describe('Gi through AF_XDP on the Ethernet device of this name'),
  udp: mapping({
    listen: endpoint.describe('The ADDRESS:PORT at which downlink arrives'),
    peer: endpoint.describe('The ADDRESS:PORT to which uplink goes'),
  })
    .optional()
    .describe('Gi as one IP packet in each UDP datagram'),
  mtu: integer('an MTU', 1280, 65_000)
    .optional()
    .describe(
      'For a TUN that the GGSN creates, the PCO and, if given, router advertisements (default: 1500)',
    ),
  dns: oneOrMore(address).optional().describe('DNS servers, for UEs that ask'),
  pcscf: oneOrMore(address).optional().describe('P-CSCFs, for UEs that ask'),
  imsSignalling: flag
    .optional()
    .describe(
      'Grants the IM CN subsystem signalling flag, which puts no filters on the context (default: true)',
    ),
  filters: list(scalar('a filter', parseFilter))
    .optional()
    .describe(
      'IPFilterRules, one of which a packet must match if no gate decides it (default: all may pass)',
    ),
  emergency: flag
    .optional()
    .describe('Admits a UE with an IMEI and no IMSI (default: true if it asks for "sos")'),
  maximumRate: rates().optional().describe('Lowers a higher maximum or guaranteed bit rate'),
  police: flag.optional().describe('Polices each context to its maximum bit rate (default: true)'),
  go: flag.optional().describe('Whether binding information is taken (default: true if there are PDFs)'),
  bindByAddress: hostName
    .optional()
    .describe('One of go.pdfs, whose sessions are enforced on default contexts, without a token'),
  localQos: mapping({
    trafficClass: keyword(TRAFFIC_CLASSES).optional().describe('The highest traffic class'),
    maximumRate: rates().optional().describe('The highest bit rate'),
  })
    .optional()
    .describe('The most that a real-time context gets without binding information (default: it is refused)'),
  dscp: mapping({
    conversational: mark,
    streaming: mark,
    interactive1: mark,
    interactive2: mark,
    interactive3: mark,
    background: mark,
  })
    .optional()
    .describe(
      'The mark for each traffic class; for interactive, by handling priority (defaults: EF, AF41, AF31, AF21, AF11, 0)',
    ),
});

const pdfEndpoint = scalar('an address', parseCopsEndpoint);

const pdf = mapping({
  fqdn: hostName.describe('The name in its tokens'),
  address: pdfEndpoint.optional().describe('ADDRESS[:PORT]. Without it, the name is resolved'),
  alternatives: oneOrMore(pdfEndpoint).optional().describe('Further addresses of it'),
  keys: integrityKeys.optional().describe('Keys for COPS message integrity'),
  tls: tlsFiles.optional().describe('COPS over TLS'),
});

export const ggsnFile = mapping({
  gn: address.optional().describe('Its address towards SGSNs (default: 127.0.0.1)'),
  gnXdp: text.optional().describe('G-PDUs through AF_XDP on the Ethernet device of this name'),
  workers: integer('the number of workers', 1, MAX_WORKERS)
    .optional()
    .describe('The number of forwarding threads (default: 1)'),
  engine: keyword(['native', 'ts']).optional().describe('The default is the best available'),
  burst: scalar('a duration', parseBurst)
    .optional()
    .describe('How much of its rate each token bucket holds, from 1ms to 10s (default: 500ms)'),
  stateDir: filePath.optional().describe('The directory of the restart counter'),
  policy: filePath.optional().describe('A policy file with static contexts'),
  log: logLevel,
  admin: adminFields.optional().describe('The admin API, metrics and page'),
  gtp: mapping({
    t3Response: duration(10).optional().describe('The wait for a response (default: 3s)'),
    n3Requests: integer('the number of attempts', 1, 100)
      .optional()
      .describe('The attempts in all (default: 5)'),
    echoInterval: duration(LEAST_ECHO_INTERVAL)
      .optional()
      .describe('Between Echo Requests; at least 60s, which is the default'),
    anyOrder: flag.optional().describe('Accepts information elements that are out of order (default: false)'),
    udpChecksum: flag
      .optional()
      .describe('If false, GTP-U over IPv6 is sent and accepted without a UDP checksum (default: true)'),
    pathMtu: integer('the path MTU', 68, 65_535)
      .optional()
      .describe(
        'An MTU that every routed IPv4 path to an SGSN has. G-PDUs up to it are sent faster, with DF set (default: 576)',
      ),
  })
    .optional()
    .describe('GTP on Gn'),
  go: mapping({
    pdfs: oneOrMore(pdf).optional().describe('The PDFs that tokens may name'),
    pepId: pepId.optional().describe('Its name towards PDFs (default: ggsn-ADDRESS)'),
    decisionTimeout: duration(10).optional().describe('The wait for a decision (default: 5s)'),
    modificationTimeout: duration()
      .optional()
      .describe('How long a UE has to follow a lowered authorisation (default: 10s)'),
    cacheLifetime: duration()
      .optional()
      .describe('How long decisions hold while their PDF is away (default: 5min)'),
  })
    .optional()
    .describe('The Go interface'),
  apns: oneOrMore(apn)
    .optional()
    .describe('The access points that it serves (default: one named "*", which the flags describe)'),
});
