// A session with one gate, whose AF sends handmade messages.
import { RTP, setUp } from '../../gq/pdf.js';
import { aar, avp, avp3gpp, message, openPeer, origin } from './handmade.js';

export const RELAY = [avp(258, 0xffffffff)];

/** Values of Flow-Status. */
export const [ENABLED, DISABLED] = [2, 3];

const FLOW = avp3gpp(519, [avp3gpp(509, 1), avp3gpp(507, 'permit out 17 from any to 10.45.0.2 50330')]);

export const media = (status) => avp3gpp(517, [avp3gpp(518, 1), FLOW, avp3gpp(511, status)]);

/** The same message with this End-to-End Identifier. */
export function numbered(bytes, endToEnd) {
  const copy = Buffer.from(bytes);
  copy.writeUInt32BE(endToEnd, 16);
  return copy;
}

/** A duplicate: it has a new Hop-by-Hop Identifier, and by default the T flag. */
export function again(bytes, flags = 0xd0) {
  const copy = Buffer.from(bytes);
  copy[4] = flags;
  message(0, []).copy(copy, 12, 12, 16);
  return copy;
}

export function answerOf({ command, id, avps }, more = [], result = 2001) {
  return message(command, [avp(263, avps[263]), avp(268, result), ...origin(), ...more], { flags: 0x40, id });
}

/** The session is `one`, and its bearer 1. `more` goes into the first AAR. */
export async function setUpCall(t, status, { host, capabilities, more = [] } = {}) {
  const network = await setUp(t);
  const [peer, pep] = [await openPeer(t, network.port, host, capabilities), await network.connectPep()];
  const token = (await peer.ask(aar('one', [media(status), ...more]))).avps[506];
  await pep.establish(1, token, [RTP]);
  /** Sends an AAR that moves the gate, reports success, and gives the AAA. */
  async function enforce(request, via = peer) {
    await via.send(request);
    await pep.next();
    pep.report(1);
    return via.answerTo(request);
  }
  return { ...network, peer, pep, token, enforce };
}
