import { integer, keyword, list, mapping, oneOrMore, text } from './fields.js';
import { dscp, rates } from './network-fields.js';

// Only the shape is checked here. The engine reads addresses and filters, so each is parsed once.

const teid = integer('a TEID', 0, 0xffffffff);

const gate = mapping({ filter: text, status: keyword(['open', 'closed']).optional() });

const tftFilter = mapping({ precedence: integer('a precedence', 0, 255), filter: text });

const context = mapping({
  name: text,
  teid,
  peer: mapping({ address: text, teid }).optional(),
  rate: rates.optional(),
  authorisedRate: rates.optional(),
  dscp: dscp.optional(),
  gates: list(gate).optional(),
  tft: list(tftFilter).optional(),
});

export const ues = list(mapping({ address: oneOrMore(text), contexts: list(context) }));
