import type { PdpContext, Qos } from '../../../dist/lab/index.js';
import type { ServiceInformation } from '../../../dist/media/service-information.js';
import type { GqClient } from '../../../dist/protocols/gq/client.js';
import type { GqSession } from '../../../dist/protocols/gq/client-api.js';
import { serviceInformationOf } from '../../../dist/protocols/sdp/offer-answer.js';

/** RTP and RTCP, each both ways. */
export const GATES_PER_CALL = 4;

/** The other party, and the RTP port of both. */
export const REMOTE_ADDRESS = '198.51.100.7';
export const RTP_PORT = 5004;

const FLOWS = [1, 2].map((flow) => ({ component: 1, flow }));

const RATE = { uplink: 64_000, downlink: 64_000 };
const VOICE: Qos = { trafficClass: 'conversational', maximumRate: RATE, guaranteedRate: RATE };

const ANSWERED: ServiceInformation = { components: [{ number: 1, status: 'enabled' }] };

const sdp = (address: string) => `v=0\nc=IN IP4 ${address}\nm=audio ${RTP_PORT} RTP/AVP 0\nb=AS:80\n`;

/** An attached UE, which has one call at a time. */
export class Line {
  readonly #af: GqClient;
  readonly #primary: PdpContext;
  readonly #ringing: ServiceInformation;
  #call: { readonly session: GqSession; readonly voice: PdpContext } | undefined;

  constructor(af: GqClient, primary: PdpContext) {
    const [offer, answer] = [primary.ipv4 ?? '', REMOTE_ADDRESS].map(sdp);
    this.#af = af;
    this.#primary = primary;
    this.#ringing = serviceInformationOf({ offer, answer, offerer: 'ue', earlyMedia: [] });
  }

  /** The last AAA comes only after the GGSN has reported that the gates are open. */
  async setUp(): Promise<PdpContext> {
    const session = this.#af.openSession();
    const { token } = await session.send(this.#ringing);
    if (token === undefined) throw new Error('the PDF gave no token');
    const voice = await this.#primary.activateSecondary({ qos: VOICE, bindings: [{ token, flows: FLOWS }] });
    await session.send(ANSWERED);
    this.#call = { session, voice };
    return voice;
  }

  async release(): Promise<void> {
    await this.#call?.session.terminate();
    await this.#call?.voice.deactivate();
    this.#call = undefined;
  }
}
