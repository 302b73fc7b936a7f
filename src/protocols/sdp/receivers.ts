import { InputError } from '../../base/errors.js';
import type { Address } from '../../net/address.js';
import { isUnspecified } from '../../net/address.js';
import type { MediaDescription } from './session-description.js';

/** Where one end wants one IP flow. */
export interface Receiver {
  readonly usage: 'media' | 'rtcp';
  /** Absent for the unspecified address, which asks that nothing be sent (RFC 3264 §8.4). */
  readonly address: Address | undefined;
  readonly port: number;
}

/** Each media port, followed by that of its RTCP if it has a flow of its own (RFC 4566 §5.14). */
export function receiversOf(media: MediaDescription, hasRtcpFlows: boolean): Receiver[] {
  const { address, rtcp, isRtp, portCount } = media;
  const receivers: Receiver[] = [];
  for (let index = 0; index < portCount; index++) {
    const port = media.port + index * (isRtp ? 2 : 1);
    receivers.push({ usage: 'media', address: specified(address), port });
    if (hasRtcpFlows)
      receivers.push({
        usage: 'rtcp',
        address: specified(rtcp?.address ?? address),
        port: rtcp?.port ?? port + 1,
      });
  }
  if (receivers.some(({ port }) => port > 0xffff))
    throw new InputError(`line ${media.line}: its ports, with those of RTCP, run past 65535`);
  return receivers;
}

export function specified(address: Address | undefined): Address | undefined {
  return address && isUnspecified(address) ? undefined : address;
}
