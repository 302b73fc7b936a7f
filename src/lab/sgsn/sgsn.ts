// The SGSN emulator, with its UEs: the client side of Gn (TS 29.060).
//
// api.ts is the public interface. This file has the SGSN and the UE, context.ts a PDP context's procedures,
// and pdn-connection.ts what the contexts of one address share. gtp-node.ts and gtp-u-endpoint.ts own the
// sockets. The three `-request.ts` files encode information elements, and ip-stack.ts is the UE's ICMP.

import { MAX_TIMER_DELAY } from '../../base/clock.js';
import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkInteger, checkKeys, checkText } from '../../base/validation.js';
import { formatAddress, isUnspecified, parseAddress } from '../../net/address.js';
import { MessageType } from '../../protocols/gtp/message-types.js';
import { DEFAULT_RETRANSMISSION } from '../../protocols/gtp/retransmission.js';
import type { PdpContext, PrimaryActivation, Sgsn, SgsnOptions, Ue, UeOptions } from './api.js';
import { ACTIVATION_KEYS, LabContext } from './context.js';
import { GtpNode, mandatoryElement } from './gtp-node.js';
import { PdnConnection } from './pdn-connection.js';

/** The network code that ITU-T E.212 keeps for tests, and a country code that E.164 gives to nobody. */
const TEST_NETWORK = '00101';
const NO_COUNTRY = '999';

const nodes = new WeakMap<Sgsn, GtpNode>();
/** Numbers the default IMSIs. It is global, because several SGSNs may share one GGSN. */
let subscribers = 0;

export async function startSgsn(options: SgsnOptions): Promise<Sgsn> {
  checkKeys(options, ['address', 'ggsn', 'restartCounter', 't3Response', 'n3Requests', 'tap']);
  const address = parseAddress(checkText(options.address, "the SGSN's address"));
  const ggsn = parseAddress(checkText(options.ggsn, "the GGSN's address"));
  if (isUnspecified(address)) throw new InputError("the SGSN's address must be one that a GGSN can send to");
  if (address.family !== ggsn.family) throw new InputError('one address is IPv4 and the other IPv6');
  const { t3Response = DEFAULT_RETRANSMISSION.t3Response, n3Requests = DEFAULT_RETRANSMISSION.n3Requests } =
    options;
  const node = await GtpNode.bind({
    address,
    ggsn,
    restartCounter: checkInteger(options.restartCounter ?? 0, 'a restart counter', 0, 255),
    n3Requests: checkInteger(n3Requests, 'n3Requests', 1, 255),
    t3Response: checkInteger(t3Response, 't3Response', 1, Math.floor(MAX_TIMER_DELAY / n3Requests)),
    tap: options.tap,
  });
  const sgsn: Sgsn = {
    address: formatAddress(address),
    addUe: (ue = {}) => new LabUe(node, ue),
    async echo() {
      return mandatoryElement(
        await node.request({ address: ggsn, teid: 0 }, MessageType.echoRequest, {}),
        'recovery',
      );
    },
    close: () => node.close(),
  };
  nodes.set(sgsn, node);
  return sgsn;
}

class LabUe implements Ue {
  readonly imsi: string;
  readonly #msisdn: string;
  readonly #contexts = new Set<LabContext>();
  #node: GtpNode;

  constructor(node: GtpNode, options: UeOptions) {
    const { imsi, msisdn } = checkKeys(options, ['imsi', 'msisdn']);
    this.imsi = checkDigits(imsi ?? TEST_NETWORK + String(++subscribers).padStart(10, '0'), 'an IMSI', 6);
    this.#msisdn = checkDigits(msisdn ?? NO_COUNTRY + this.imsi.slice(-10), 'an MSISDN', 1);
    this.#node = node;
  }

  get contexts(): PdpContext[] {
    return [...this.#contexts].filter(({ uplink }) => uplink !== undefined);
  }

  async activate(activation: PrimaryActivation = {}): Promise<PdpContext> {
    checkKeys(activation, ['apn', 'type', 'ipv4', 'ipv6', ...ACTIVATION_KEYS]);
    const connection = new PdnConnection(this.#node, activation);
    const elements = { ...connection.elements, imsi: this.imsi, msisdn: this.#msisdn };
    const context = await LabContext.activate(this.#contexts, connection, activation, elements);
    try {
      if (context.ipv6 !== undefined) await context.solicitRouter();
      return context;
    } catch (error) {
      await context.deactivate().catch(() => context.abandon());
      throw error;
    }
  }

  async handOver(sgsn: Sgsn): Promise<void> {
    const node = nodes.get(sgsn);
    const contexts = [...this.#contexts];
    if (node === undefined) throw new InputError('a UE can move only to an SGSN from startSgsn');
    if (node.options.address.family !== this.#node.options.address.family)
      throw new InputError('one SGSN is on IPv4 and the other on IPv6');
    if (contexts.length > this.contexts.length) throw new InputError('a UE cannot move during an activation');
    node.checkOpen();
    this.#node = node;
    for (const connection of new Set(contexts.map((each) => each.connection))) connection.moveTo(node);
    const outcomes = await Promise.allSettled(
      contexts.map((context) => context.updateAfterHandover(this.imsi)),
    );
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }
}

function checkDigits(text: string, what: string, least: number): string {
  if (/^\d{1,15}$/.test(checkText(text, what)) && text.length >= least) return text;
  throw new InputError(`${what} must have ${least} to 15 digits, not ${quote(text)}`);
}
