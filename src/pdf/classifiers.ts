import type { MediaComponent, MediaFlow } from '../media/service-information.js';
import { SOURCE_PREFIX_LENGTH, withoutSourcePrefix, withSourcePrefix } from '../media/source-prefix.js';
import { type Direction, type Filter, formatFilter } from '../net/filter.js';
import { type MaskedAddress, prefixLengthOf } from '../net/prefix.js';
import { liveFlows } from './components.js';
import type { OperatorPolicy } from './settings.js';

/** A packet classifier and the status of its gate. */
export interface Classifier {
  /** The filter's canonical text. The GGSN also identifies a gate by its filter. */
  readonly key: string;
  readonly filter: Filter;
  readonly open: boolean;
}

/**
 * The classifiers of one flow. RTCP gates stay open, to keep the connection alive while the media is on hold
 * (TS 29.207 §5.2.1.4).
 */
export function classifiersOf(
  component: MediaComponent,
  flow: MediaFlow,
  policy: OperatorPolicy,
): Classifier[] {
  const status = flow.status ?? component.status ?? 'enabled';
  const classifiers = (flow.filters ?? []).map((given) => {
    const { direction } = given;
    let filter = given;
    if (policy.sourcePrefix === 'strip') filter = withoutSourcePrefix(given);
    if (policy.sourcePrefix === 'impose')
      filter = withSourcePrefix(given, senderOf(direction, flow, component));
    const open = flow.usage === 'rtcp' || status === 'enabled' || status === `enabled-${direction}`;
    return { key: formatFilter(filter), filter, open };
  });
  return mergeClassifiers(classifiers);
}

/** The sender's address is the destination of the opposite direction: for one-way media, that of its RTCP. */
function senderOf(
  direction: Direction,
  flow: MediaFlow,
  component: MediaComponent,
): MaskedAddress | undefined {
  for (const { filters = [] } of [flow, ...liveFlows(component)]) {
    const address = filters.find((filter) => filter.direction !== direction)?.destination.address;
    if (typeof address === 'object' && (prefixLengthOf(address) ?? 0) >= SOURCE_PREFIX_LENGTH) return address;
  }
  return undefined;
}

/**
 * Merges classifiers with equal filters, which match the same packets, into one gate that is open if any of
 * them is.
 */
export function mergeClassifiers(classifiers: readonly Classifier[]): Classifier[] {
  const merged = new Map<string, Classifier>();
  for (const classifier of classifiers)
    if (!merged.get(classifier.key)?.open) merged.set(classifier.key, classifier);
  return [...merged.values()];
}
