import { randomBytes, randomInt } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { type Address, formatAddress, parseAddress } from '../../net/address.js';
import { buildUdpPacket } from '../../net/packet-builder.js';
import type { Call } from '../af/api.js';
import type { PdpContext } from '../sgsn/api.js';
import { FAR_ADDRESSES } from '../testbed/far-end.js';
import type { Testbed } from '../testbed/testbed.js';

const FAR_END = FAR_ADDRESSES[4];
const PORTS = { ue: 50330, farEnd: 49170 };

/** An address that no UE has (RFC 5737). */
const NOBODY = parseAddress('192.0.2.99');

/** One frame of AMR at 12.2 kbit/s with its RTP header, and the milliseconds between two. */
const FRAME = new Uint8Array(44);
const FRAME_TIME = 20;
const FRAMES_PER_REPORT = 50;

const RATE = { uplink: 64_000, downlink: 64_000 };

/** What the caller does wrong while talking, so that each gives a drop of its own kind. */
export const FAULTS = ['none', 'too fast', 'spoofing', 'wrong port', 'wrong address'] as const;

type Fault = (typeof FAULTS)[number];

/** Makes one call after another, each from a new UE, until the signal. */
export async function keepBusy(testbed: Testbed, fault: Fault, log: Log, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const call = testbed.af.addCall({ icid: `call-${randomBytes(4).toString('hex')}` });
    const ue = testbed.sgsn.addUe();
    // A call fails if its context is deactivated or its session revoked through the admin API.
    const complain = (error: unknown) => signal.aborted || log.warn(`a call failed: ${messageOf(error)}`);
    const tft = [{ filter: 'permit out udp from any to assigned 5060', precedence: 1 }];
    await ue
      .activate({ apn: 'ims', tft })
      .then((primary) => converse(testbed, call, primary, fault, signal))
      .catch(complain);
    await call.bye().catch(complain);
    await ue.contexts.at(0)?.deactivate({ teardown: true }).catch(complain);
    await setTimeout(randomInt(200, 2000), undefined, { signal }).catch(complain);
  }
}

async function converse(
  testbed: Testbed,
  call: Call,
  primary: PdpContext,
  fault: Fault,
  signal: AbortSignal,
): Promise<void> {
  const ue = parseAddress(primary.ipv4 ?? '');
  async function negotiate(mode: string): Promise<void> {
    await call.offer(sdpOf(ue, PORTS.ue, mode), { from: 'ue' });
    await call.answer(sdpOf(FAR_END, PORTS.farEnd, mode));
  }
  await negotiate('sendrecv');
  const flows = [1, 2].map((flow) => ({ component: 1, flow }));
  const voice = await primary.activateSecondary({
    qos: { trafficClass: 'conversational', maximumRate: RATE, guaranteedRate: RATE },
    bindings: call.token && [{ token: call.token, flows }],
  });

  /** Both ends send all the time, whatever the gates let through. */
  async function talk(least: number, most: number, now: Fault = 'none'): Promise<void> {
    const frames = randomInt(least, most) / FRAME_TIME;
    for (let frame = 0; frame < frames && voice.ending === undefined; frame++) {
      await exchange(testbed, voice, ue, frame, now);
      await setTimeout(FRAME_TIME, undefined, { signal });
    }
  }
  await talk(1000, 2500);
  await call.confirm();
  await talk(1000, 12_000);
  await talk(2000, 4000, fault);
  await negotiate('inactive');
  await talk(2000, 5000);
  await negotiate('sendrecv');
  await talk(4000, 10_000);
}

async function exchange(
  { farEnd }: Testbed,
  voice: PdpContext,
  ue: Address,
  frame: number,
  fault: Fault,
): Promise<void> {
  const near = { address: ue, port: PORTS.ue };
  const far = { address: FAR_END, port: PORTS.farEnd };
  for (const offset of frame % FRAMES_PER_REPORT === 0 ? [0, 1] : [0]) {
    const [one, other] = [near, far].map(({ address, port }) => ({ address, port: port + offset }));
    await voice.send(buildUdpPacket(one, other, FRAME));
    await farEnd?.send(other, one, FRAME);
  }
  if (fault === 'too fast') await voice.send(buildUdpPacket(near, far, new Uint8Array(1000)));
  if (fault === 'spoofing') await voice.send(buildUdpPacket({ ...near, address: NOBODY }, far, FRAME));
  if (fault === 'wrong port') await farEnd?.send(far, { ...near, port: 9 }, FRAME);
  if (fault === 'wrong address') await farEnd?.send(far, { ...near, address: NOBODY }, FRAME);
  voice.drain();
}

function sdpOf(address: Address, port: number, mode: string): string {
  const host = `IN IP4 ${formatAddress(address)}`;
  const media = [`m=audio ${port} RTP/AVP 97`, 'b=AS:41', 'a=rtpmap:97 AMR/8000', `a=${mode}`];
  return ['v=0', `o=- 1 1 ${host}`, 's=-', `c=${host}`, 't=0 0', ...media, ''].join('\r\n');
}
