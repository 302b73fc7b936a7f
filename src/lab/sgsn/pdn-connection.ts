import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { checkText } from '../../base/validation.js';
import { type Address, type Family, parseAddress } from '../../net/address.js';
import type { EndUserAddress } from '../../protocols/gtp/element-values.js';
import { FAMILIES_OF, isApn } from '../../protocols/gtp/element-values.js';
import { CommonFlag, type Elements } from '../../protocols/gtp/elements.js';
import type { PrimaryActivation } from './api.js';
import type { GtpNode } from './gtp-node.js';
import type { TunnelEnd } from './gtp-u-endpoint.js';
import { IpStack } from './ip-stack.js';

const SUBSCRIPTION_VERIFIED = 0;
const UTRAN = 1;

/** What the contexts of one PDP address share: that address, and a control TEID at each end. */
export class PdnConnection {
  readonly stack = new IpStack();
  /** The information elements that describe the connection in the primary context's Create request. */
  readonly elements: Elements;
  readonly families: readonly Family[];
  node: GtpNode;
  teid: number;
  /** The GGSN's control-plane address and TEID. The TEID is zero until the GGSN has assigned one. */
  ggsn: TunnelEnd;

  constructor(node: GtpNode, activation: PrimaryActivation) {
    const { apn = 'internet' } = activation;
    const [ipv4, ipv6] = [staticAddress(activation.ipv4, 4), staticAddress(activation.ipv6, 6)];
    const type = activation.type ?? (ipv6 === undefined ? 'ipv4' : ipv4 === undefined ? 'ipv6' : 'ipv4v6');
    if (!Object.hasOwn(FAMILIES_OF, type)) throw new InputError('a PDP type must be ipv4, ipv6 or ipv4v6');
    if (!isApn(checkText(apn, 'an APN'))) throw new InputError(`${quote(apn)} is not an APN`);
    this.families = FAMILIES_OF[type];
    if ([ipv4, ipv6].some((address) => address && !this.families.includes(address.family)))
      throw new InputError(`the static address does not fit the PDP type ${type}`);
    this.node = node;
    this.teid = node.newTeid();
    this.ggsn = { address: node.options.ggsn, teid: 0 };
    this.elements = {
      selectionMode: SUBSCRIPTION_VERIFIED,
      teidControl: this.teid,
      endUserAddress: { type, ipv4, ipv6 },
      apn,
      commonFlags: type === 'ipv4v6' ? CommonFlag.dualAddressBearer : undefined,
      ratType: UTRAN,
    };
  }

  /** Takes the UE's addresses from the response, or from the request if static (TS 29.060 §7.3.2). */
  assign(granted: EndUserAddress | undefined): void {
    const requested = this.elements.endUserAddress;
    const type = granted?.type ?? requested?.type;
    this.stack.ipv4 = type === 'ipv6' ? undefined : (granted?.ipv4 ?? requested?.ipv4);
    this.stack.ipv6 = type === 'ipv4' ? undefined : (granted?.ipv6 ?? requested?.ipv6);
    if (!this.stack.ipv4 && !this.stack.ipv6)
      throw new Error("the GGSN's response is faulty: it has no address");
  }

  moveTo(node: GtpNode): void {
    this.node = node;
    this.teid = node.newTeid();
  }
}

function staticAddress(text: string | undefined, family: Family): Address | undefined {
  if (text === undefined) return undefined;
  const address = parseAddress(text);
  if (address.family !== family) throw new InputError(`${quote(text)} is not an IPv${family} address`);
  return address;
}
