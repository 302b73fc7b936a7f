import { InputError } from '../../base/errors.js';
import {
  checkInteger,
  checkKeys,
  checkList,
  checkText,
  checkWord,
  MAX_UNSIGNED32,
} from '../../base/validation.js';
import {
  FLOW_STATUSES,
  MEDIA_TYPES,
  type MediaComponent,
  type MediaFlow,
} from '../../media/service-information.js';
import { DIRECTIONS } from '../../net/filter.js';
import { parseFilter } from '../../net/filter-parser.js';
import { SPECIFIC_ACTIONS } from '../../protocols/gq/bearer-events.js';
import type { CallOptions, ComponentDescription, InReInvite } from './api.js';

// Run-time checks of the AF's arguments, for callers in plain JavaScript.

export function checkCallOptions(options: CallOptions): CallOptions {
  checkKeys(options, ['subscribe', 'defer', 'groups', 'icid', 'sourcePrefix']);
  const { subscribe = [], groups = [], icid = '' } = options;
  for (const action of checkList(subscribe, 'the events')) checkWord(action, SPECIFIC_ACTIONS);
  for (const number of checkList(groups, 'the groups').flatMap((group) => checkList(group, 'a group')))
    checkInteger(number, 'a media component number', 1, MAX_UNSIGNED32);
  checkText(icid, 'an ICID');
  return options;
}

export function isProvisional({ provisional = false }: InReInvite): boolean {
  if (typeof provisional !== 'boolean') throw new InputError('"provisional" must be true or false');
  return provisional;
}

/** Checks only that the component can be encoded, so that tests can send ones that the PDF must reject. */
export function componentOf(component: ComponentDescription): MediaComponent {
  const own = ['flows', 'applicationId', 'mediaType', 'rsBandwidth', 'rrBandwidth'] as const;
  checkShared(checkKeys(component, ['number', 'status', 'bandwidth', ...own]));
  const { mediaType, applicationId = '', rsBandwidth = 0, rrBandwidth = 0 } = component;
  if (mediaType !== undefined) checkWord(mediaType, MEDIA_TYPES);
  checkText(applicationId, 'an application identifier');
  for (const rate of [rsBandwidth, rrBandwidth]) checkInteger(rate, 'a bandwidth', 0, MAX_UNSIGNED32);
  const flows = checkList(component.flows ?? [], 'the flows').map((flow) => {
    checkShared(checkKeys(flow, ['number', 'status', 'bandwidth', 'usage', 'filters']));
    if (flow.usage !== undefined) checkWord(flow.usage, ['media', 'rtcp']);
    const filters = flow.filters && checkList(flow.filters, 'the filters');
    return { ...flow, filters: filters?.map((filter) => parseFilter(checkText(filter, 'a filter'))) };
  });
  return { ...component, flows };
}

function checkShared({ number, status, bandwidth = {} }: Omit<MediaFlow, 'filters'>): void {
  checkInteger(number, "a component's or a flow's number", 0, MAX_UNSIGNED32);
  if (status !== undefined) checkWord(status, FLOW_STATUSES);
  checkKeys(bandwidth, DIRECTIONS);
  for (const direction of DIRECTIONS)
    checkInteger(bandwidth[direction] ?? 0, 'a bandwidth', 0, MAX_UNSIGNED32);
}
