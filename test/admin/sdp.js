import { farEndOf } from '../support/traffic.js';

/** A body for the PDF's API: the UE offers audio on port 5000, and the far end answers on the same port. */
export function exchange(ue, { media = 'audio', lines = [], ...more } = {}) {
  const sdp = (address) => {
    const host = `IN ${address.includes(':') ? 'IP6' : 'IP4'} ${address}`;
    const section = [`m=${media} 5000 RTP/AVP 97`, 'b=AS:41', 'b=RS:600', 'b=RR:2000', ...lines];
    return ['v=0', `o=- 1 1 ${host}`, 's=-', `c=${host}`, 't=0 0', ...section, ''].join('\r\n');
  };
  return { offer: sdp(ue), answer: sdp(farEndOf(ue)), offerer: 'ue', ...more };
}
