import { integer, keyword, list, mapping, name, oneOrMore, scalar } from '../config/fields.js';
import { dscp, rates } from '../config/network-fields.js';

// The schema of the policy file. Addresses and filters stay text here, so that only the engine parses them.

const address = scalar('an address', (text) => text);

const filter = scalar('a filter', (text) => text).describe(
  'An IPFilterRule, such as: permit out udp from any to assigned 5004',
);

const teid = integer('a TEID', 0, 0xffffffff);

const gate = mapping({
  filter,
  status: keyword(['open', 'closed']).optional().describe('The default is closed'),
});

const tftFilter = mapping({
  precedence: integer('a precedence', 0, 255).describe(
    "Lowest first, and unique among the UE's filters of one direction",
  ),
  filter,
});

const context = mapping({
  name: name.describe('Unique in the file'),
  teid: teid.describe('The TEID on which its uplink arrives'),
  peer: mapping({ address: address.describe("The SGSN's address"), teid: teid.describe("The SGSN's TEID") })
    .optional()
    .describe('Where its downlink goes. Only the GGSN needs it'),
  rate: rates().optional().describe('The maximum bit rate'),
  authorisedRate: rates().optional().describe('Under policy, the lower of the two rates holds'),
  dscp: dscp.optional().describe('Marked on uplink packets, and outside on downlink G-PDUs'),
  gates: list(gate).optional().describe('They put it under policy. The first that matches decides'),
  tft: list(tftFilter).optional().describe('Filters for downlink that no gate matches'),
});

export const ues = list(
  mapping({
    address: oneOrMore(address).describe('Addresses or prefixes. A bare IPv6 address means its /64'),
    contexts: list(context).describe('In the order of their activation'),
  }),
);

export const policyFile = mapping({ ues: ues.describe('The UEs, each with its PDP contexts') });
