// Calls as the AF and the UE make them. Their rates are so high that no probe is policed.

import assert from 'node:assert/strict';
import { conversational } from '../support/go-network.js';
import { flowIds } from '../support/media.js';
import { FAR_END } from '../support/traffic.js';

export const RATE = 2_000_000;

export const EVENTS = [
  'establishment-of-bearer',
  'loss-of-bearer',
  'recovery-of-bearer',
  'release-of-bearer',
];

/** Each of `media` has a `port`, which is 0 once it is removed, and perhaps a `mode` such as `sendonly`. */
export function sdp(address, media, rate = RATE) {
  const lines = media.map(
    ({ port, mode = 'sendrecv' }) => `m=audio ${port} RTP/AVP 0\nb=AS:${rate / 1000}\na=${mode}\n`,
  );
  return `v=0\nc=IN IP4 ${address}\n${lines.join('')}`;
}

export function activateBearer(primary, { token }, component = 1) {
  const flows = flowIds(`${component},1 ${component},2`);
  return primary.activateSecondary({ qos: conversational(RATE), bindings: [{ token, flows }] });
}

/** The types of the next so many events. */
export async function hear({ call }, count = 1) {
  const types = [];
  while (types.length < count) types.push((await call.nextEvent({ timeout: 60_000 })).type);
  return types.join(', ');
}

export async function refused(t, request) {
  t.like(await t.throwsAsync(request), { resultCode: 5012 });
}

/** A confirmed call with a bearer, in which both ends take RTP on `port`. */
export async function placeCall({ af, access }, primary, port, mode = 'sendrecv') {
  const call = af.addCall({ subscribe: EVENTS });
  const ue = primary.ipv4;
  async function negotiate(mode, farPort = port) {
    await call.offer(sdp(ue, [{ port, mode }]), { from: 'ue' });
    await call.answer(sdp(FAR_END[4], [{ port: farPort }]));
  }
  await negotiate(mode);
  const bearer = await activateBearer(primary, call);
  await hear({ call });
  await call.confirm();
  return {
    call,
    bearer,
    negotiate,
    /** `open`, `closed`, or `gone` if the uplink is dropped and the downlink keeps off the bearer. */
    async media(farPort = port) {
      const [down, up] = await access.probe([
        { ue, port },
        { ue, port: farPort, context: bearer },
      ]);
      if (down === bearer.teids.downlink && up) return 'open';
      if (down === bearer.teids.downlink || up) return up ? 'uplink only' : 'downlink only';
      return down || bearer.ending ? 'gone' : 'closed';
    },
  };
}

/** One UE with a call that talks and one that is on hold. */
export async function placeTwoCalls(network) {
  const primary = await network.access.attach(1);
  const talking = await placeCall(network, primary, 6000);
  const held = await placeCall(network, primary, 6002, 'inactive');
  const media = async () => [await talking.media(), await held.media()];
  assert.deepEqual(await media(), ['open', 'closed']);
  return { primary, talking, held, media };
}
