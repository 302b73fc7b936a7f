// A target has `seeds()`, the `format` of its inputs, and `check(bytes)`. That returns nothing for an input
// that is accepted, and the reason for one that is not, or throws the target's `refusal`. Anything else that
// it throws is a finding.
import { CAPTURE_TARGETS } from './captures.js';
import { GO_TARGETS } from './go.js';
import { GQ_TARGETS } from './gq.js';
import { GTP_TARGETS } from './gtp.js';
import { PACKET_TARGETS } from './packets.js';
import { TEXT_TARGETS } from './text.js';

export const TARGETS = {
  ...GTP_TARGETS,
  ...GO_TARGETS,
  ...GQ_TARGETS,
  ...TEXT_TARGETS,
  ...PACKET_TARGETS,
  ...CAPTURE_TARGETS,
};
