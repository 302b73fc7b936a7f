import { Lockstep } from '../../engine/lockstep.js';
import * as formats from '../formats.js';
import { fill, packetsFor } from '../packets.js';

/** Far enough apart for every fragment to be forgotten, so that a finding needs only its own input. */
const MILLISECONDS_APART = 3_600_000;

let lockstep;

function engines() {
  if (lockstep === undefined) {
    lockstep = new Lockstep(2 ** 22);
    lockstep.engines.forEach(fill);
  }
  return lockstep;
}

/** The TypeScript classifier and each kernel must agree with the plain scan. */
const classifying = (direction, format) => ({
  format,
  seeds: () => packetsFor(engines().reference, direction, 300),
  check(bytes) {
    engines().time += MILLISECONDS_APART;
    return engines().judge(direction, [bytes])[0].reason;
  },
});

export const PACKET_TARGETS = {
  ip: classifying('downlink', formats.IP),
  'gtp-u': classifying('uplink', formats.GTP_U),
};
