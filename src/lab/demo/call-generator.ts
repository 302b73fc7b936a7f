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
const UNASSIGNED_ADDRESS = parseAddress('192.0.2.99');

/** One frame of AMR at 12.2 kbit/s with its RTP header, and the milliseconds between two. */
const FRAME = new Uint8Array(44);
const FRAME_TIME = 20;
const FRAMES_PER_REPORT = 50;

const RATE = { uplink: 64_000, downlink: 64_000 };

/** The ways in which a call misbehaves. Each but `none` causes drops with a different reason. */
export const FAULTS = ['none', 'too fast', 'spoofing', 'wrong port', 'wrong address'] as const;

type Fault = (typeof FAULTS)[number];

/** Makes one call after another, each from a new UE, until `signal` aborts. */
export async function generateCalls(
  testbed: Testbed,
  fault: Fault,
  log: Log,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    const call = testbed.af.addCall({ icid: `call-${randomBytes(4).toString('hex')}` });
    const ue = testbed.sgsn.addUe();
    // A call fails if its context is deactivated or its session revoked through the admin API.
    const logFailure = (error: unknown) => signal.aborted || log.warn(`a call failed: ${messageOf(error)}`);
    const tft = [{ filter: 'permit out udp from any to assigned 5060', precedence: 1 }];
    await ue
      .activate({ apn: 'ims', tft })
      .then((primary) => runCall(testbed, call, primary, fault, signal))
      .catch(logFailure);
    await call.bye().catch(logFailure);
    await ue.contexts.at(0)?.deactivate({ teardown: true }).catch(logFailure);
    await setTimeout(randomInt(200, 2000), undefined, { signal }).catch(logFailure);
  }
}

async function runCall(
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

  /**
   * Sends media both ways for a random time between the two bounds, in milliseconds, whatever the gates do.
   */
  async function sendMedia(
    minimumTime: number,
    maximumTime: number,
    activeFault: Fault = 'none',
  ): Promise<void> {
    const frames = randomInt(minimumTime, maximumTime) / FRAME_TIME;
    for (let frame = 0; frame < frames && voice.ending === undefined; frame++) {
      await sendFrame(testbed, voice, ue, frame, activeFault);
      await setTimeout(FRAME_TIME, undefined, { signal });
    }
  }
  await sendMedia(1000, 2500);
  await call.confirm();
  await sendMedia(1000, 12_000);
  await sendMedia(2000, 4000, fault);
  await negotiate('inactive');
  await sendMedia(2000, 5000);
  await negotiate('sendrecv');
  await sendMedia(4000, 10_000);
}

async function sendFrame(
  { farEnd }: Testbed,
  voice: PdpContext,
  ue: Address,
  frame: number,
  fault: Fault,
): Promise<void> {
  const local = { address: ue, port: PORTS.ue };
  const remote = { address: FAR_END, port: PORTS.farEnd };
  for (const offset of frame % FRAMES_PER_REPORT === 0 ? [0, 1] : [0]) {
    const [one, other] = [local, remote].map(({ address, port }) => ({ address, port: port + offset }));
    await voice.send(buildUdpPacket(one, other, FRAME));
    await farEnd?.send(other, one, FRAME);
  }
  if (fault === 'too fast') await voice.send(buildUdpPacket(local, remote, new Uint8Array(1000)));
  if (fault === 'spoofing')
    await voice.send(buildUdpPacket({ ...local, address: UNASSIGNED_ADDRESS }, remote, FRAME));
  if (fault === 'wrong port') await farEnd?.send(remote, { ...local, port: 9 }, FRAME);
  if (fault === 'wrong address') await farEnd?.send(remote, { ...local, address: UNASSIGNED_ADDRESS }, FRAME);
  voice.drain();
}

function sdpOf(address: Address, port: number, mode: string): string {
  const host = `IN IP4 ${formatAddress(address)}`;
  const media = [`m=audio ${port} RTP/AVP 97`, 'b=AS:41', 'a=rtpmap:97 AMR/8000', `a=${mode}`];
  return ['v=0', `o=- 1 1 ${host}`, 's=-', `c=${host}`, 't=0 0', ...media, ''].join('\r\n');
}
