import { omitUndefined } from '../../base/collections.js';
import type {
  Bandwidth,
  FlowSet,
  MediaComponent,
  MediaFlow,
  ServiceInformation,
} from '../../media/service-information.js';
import { formatFilter } from '../../net/filter.js';
import { type Avps, avp, avpError, type Encoded } from '../diameter/avp.js';
import { ResultCode } from '../diameter/results.js';
import { Gq } from './dictionary.js';
import { type RxContext, readFlowDescription } from './flow-description.js';
import { isSignalling, withRxFlows } from './rx-media.js';

// Service information as the AVPs of an AAR or an RAA (TS 29.209 §6.5).

/**
 * The most Flow-Descriptions in a sub-component. Gq has one for each direction. On Rx, Kamailio puts RTP and
 * RTCP into one sub-component, and may repeat each filter with one end as `any`.
 */
const MAX_FILTERS = { gq: 2, rx: 8 };

export function writeServiceInformation(information: ServiceInformation): Encoded[] {
  const { components = [], groups = [], icid, severalDialogues } = information;
  return [
    ...components.map(writeComponent),
    ...groups.map((group) => avp(Gq.flowGrouping, group.map(writeFlows))),
    avp(Gq.afChargingIdentifier, icid),
    avp(Gq.sipForkingIndication, severalDialogues ? 'several-dialogues' : undefined),
  ];
}

function writeComponent(component: MediaComponent): Encoded {
  return avp(Gq.mediaComponentDescription, [
    avp(Gq.mediaComponentNumber, component.number),
    ...(component.flows ?? []).map(writeSubComponent),
    avp(Gq.afApplicationIdentifier, component.applicationId),
    avp(Gq.mediaType, component.mediaType),
    ...writeBandwidth(component.bandwidth),
    avp(Gq.flowStatus, component.status),
    avp(Gq.rsBandwidth, component.rsBandwidth),
    avp(Gq.rrBandwidth, component.rrBandwidth),
  ]);
}

function writeSubComponent({ number, filters = [], status, usage, bandwidth }: MediaFlow): Encoded {
  return avp(Gq.mediaSubComponent, [
    avp(Gq.flowNumber, number),
    ...filters.map((filter) => avp(Gq.flowDescription, formatFilter(filter))),
    avp(Gq.flowStatus, status),
    avp(Gq.flowUsage, usage === 'media' ? 'no-information' : usage),
    ...writeBandwidth(bandwidth),
  ]);
}

function writeBandwidth({ uplink, downlink }: Bandwidth = {}): Encoded[] {
  return [avp(Gq.uplinkBandwidth, uplink), avp(Gq.downlinkBandwidth, downlink)];
}

export function writeFlows({ component, flows = [] }: FlowSet): Encoded {
  return avp(Gq.flows, [
    avp(Gq.mediaComponentNumber, component),
    ...flows.map((flow) => avp(Gq.flowNumber, flow)),
  ]);
}

/**
 * Decodes the whole message's service information, or throws. What the message omits is absent from the result.
 */
export function readServiceInformation(avps: Avps, rx?: RxContext): ServiceInformation {
  const applicationId = avps.optional(Gq.afApplicationIdentifier);
  const forking = avps.optional(Gq.sipForkingIndication);
  const components = avps
    .all(Gq.mediaComponentDescription)
    .filter((group) => !(rx && isSignalling(group)))
    .map((group) => readComponent(group, applicationId, rx));
  return omitUndefined({
    components: nonEmpty(rx ? components.map(withRxFlows) : components),
    groups: nonEmpty(avps.all(Gq.flowGrouping).map((group) => readFlows(group) ?? [])),
    icid: avps.optional(Gq.afChargingIdentifier),
    severalDialogues: forking === undefined ? undefined : forking === 'several-dialogues',
  });
}

function readComponent(avps: Avps, applicationId: string | undefined, rx?: RxContext): MediaComponent {
  return omitUndefined({
    number: avps.required(Gq.mediaComponentNumber),
    flows: nonEmpty(avps.all(Gq.mediaSubComponent).map((group) => readSubComponent(group, rx))),
    applicationId: avps.optional(Gq.afApplicationIdentifier) ?? applicationId,
    mediaType: avps.optional(Gq.mediaType),
    status: avps.optional(Gq.flowStatus),
    bandwidth: readBandwidth(avps),
    rsBandwidth: avps.optional(Gq.rsBandwidth),
    rrBandwidth: avps.optional(Gq.rrBandwidth),
  });
}

function readSubComponent(avps: Avps, rx?: RxContext): MediaFlow {
  const descriptions = avps.find(Gq.flowDescription);
  const most = MAX_FILTERS[rx ? 'rx' : 'gq'];
  if (descriptions.length > most) {
    const message = `a Media-Sub-Component holds at most ${most} of Flow-Description`;
    throw avpError(descriptions[most], ResultCode.avpOccursTooManyTimes, message);
  }
  const usage = avps.optional(Gq.flowUsage);
  if (usage === 'af-signalling' && !rx) {
    throw avpError(avps.find(Gq.flowUsage)[0], ResultCode.invalidAvpValue, 'Flow-Usage: 2 belongs to Rx');
  }
  return omitUndefined<MediaFlow>({
    number: avps.required(Gq.flowNumber),
    filters: nonEmpty(descriptions.map((found) => readFlowDescription(found, rx))),
    status: avps.optional(Gq.flowStatus),
    usage: usage === undefined || usage === 'rtcp' ? usage : 'media',
    bandwidth: readBandwidth(avps),
  });
}

function readBandwidth(avps: Avps): Bandwidth | undefined {
  const uplink = avps.optional(Gq.uplinkBandwidth);
  const downlink = avps.optional(Gq.downlinkBandwidth);
  return uplink === undefined && downlink === undefined ? undefined : omitUndefined({ uplink, downlink });
}

export function readFlows(avps: Avps): FlowSet[] | undefined {
  const sets = avps.all(Gq.flows).map((group) =>
    omitUndefined({
      component: group.required(Gq.mediaComponentNumber),
      flows: nonEmpty(group.all(Gq.flowNumber)),
    }),
  );
  return nonEmpty(sets);
}

function nonEmpty<Item>(list: Item[]): Item[] | undefined {
  return list.length > 0 ? list : undefined;
}
