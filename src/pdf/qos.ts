import type { MediaComponent, MediaFlow, MediaType } from '../media/service-information.js';
import { rtcpRate } from '../media/service-information.js';
import type { Direction } from '../net/filter.js';
import { QOS_CLASSES, type QosClass } from '../protocols/go/message-model.js';
import { runsIn } from './components.js';
import type { ApplicationPolicy, OperatorPolicy } from './settings.js';

// The Authorised QoS of one flow (TS 29.208 §7.1.1).

const CLASSES: Readonly<Record<MediaType, QosClass>> = {
  audio: 'A',
  video: 'A',
  application: 'A',
  control: 'C',
  data: 'E',
  text: 'F',
  message: 'F',
  other: 'F',
};

export function isAudioOrVideo({ mediaType }: MediaComponent): boolean {
  return mediaType === 'audio' || mediaType === 'video';
}

/** `isStreaming` says that all audio and video of the session runs one way, and the same way. */
export function classOf(component: MediaComponent, isStreaming: boolean, policy: OperatorPolicy): QosClass {
  const imposed = applicationOf(component, policy)?.qosClass;
  if (imposed !== undefined) return imposed;
  if (isStreaming && isAudioOrVideo(component)) return 'B';
  return component.mediaType === undefined ? policy.defaultQosClass : CLASSES[component.mediaType];
}

/**
 * The authorised rate of a flow in bit/s, whether its gate is open or closed. Until the SDP answer arrives, a
 * direction that the offer does not describe gets the rate of the other direction, because a GGSN lowers a
 * context's QoS to match a later authorisation but never raises it.
 */
export function rateOf(
  component: MediaComponent,
  flow: MediaFlow,
  direction: Direction,
  policy: OperatorPolicy,
): number {
  const application = applicationOf(component, policy);
  const own = flow.bandwidth?.[direction];
  const imposed = application?.mediaRate?.[direction];
  const shared = component.bandwidth?.[direction];
  if (flow.usage === 'rtcp') {
    const asked = own ?? rtcpRate(component, imposed ?? shared);
    return application?.rtcpRate?.[direction] ?? asked ?? policy.defaultRtcpRate;
  }
  if (!runsIn(direction, component, flow)) return 0;
  const asked = imposed ?? own ?? shared;
  if (flow.filters?.some((filter) => filter.direction === direction)) return asked ?? policy.defaultMediaRate;
  return asked ?? rateOf(component, flow, direction === 'uplink' ? 'downlink' : 'uplink', policy);
}

export function higherClass(one: QosClass, other: QosClass): QosClass {
  return QOS_CLASSES.indexOf(one) <= QOS_CLASSES.indexOf(other) ? one : other;
}

function applicationOf(
  { applicationId }: MediaComponent,
  policy: OperatorPolicy,
): ApplicationPolicy | undefined {
  return policy.applications.find(({ id }) => id === applicationId);
}
