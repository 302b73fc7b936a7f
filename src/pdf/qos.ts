import type {
  Bandwidth,
  MediaComponent,
  MediaFlow,
  MediaType,
  ServiceInformation,
} from '../media/service-information.js';
import { rtcpRate } from '../media/service-information.js';
import type { Direction } from '../net/filter.js';
import { QOS_CLASSES, type QosClass } from '../protocols/go/message-model.js';
import { runsIn } from './components.js';
import { type ApplicationPolicy, G711_RATE, type OperatorPolicy } from './settings.js';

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

const G711_PAYLOAD_RATE = 64_000;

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

/**
 * Raises audio of exactly 64,000 bit/s, which is G.711's payload without any header, to a rate that carries it.
 * Kamailio asks for that on Rx whenever the SDP states no bandwidth.
 */
export function withRoomForG711(information: ServiceInformation): ServiceInformation {
  const raise = (rate: number | undefined) => (rate === G711_PAYLOAD_RATE ? G711_RATE : rate);
  const raised = <Item extends { readonly bandwidth?: Bandwidth }>(item: Item): Item => {
    const { bandwidth } = item;
    return {
      ...item,
      bandwidth: bandwidth && { uplink: raise(bandwidth.uplink), downlink: raise(bandwidth.downlink) },
    };
  };
  const components = information.components?.map((component) =>
    (component.mediaType ?? 'audio') === 'audio'
      ? { ...raised(component), flows: component.flows?.map(raised) }
      : component,
  );
  return { ...information, components };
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
