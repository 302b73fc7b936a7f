import type { FlowIdentifier } from '../../media/binding.js';
import type { Direction } from '../../net/filter.js';
import type { Message } from './entries.js';

export type Summary = Pick<Message, 'name' | 'qualifiers' | 'synopsis'>;

/** Each message's name, with its qualifiers. Scenario files use these words, so none may ever change. */
export type MessageQualifiers = Readonly<Record<string, readonly string[]>>;

export function summary(name: string, qualifiers: readonly string[], ...synopsis: unknown[]): Summary {
  return { name, qualifiers, synopsis: synopsis.filter(Boolean).join(', ') };
}

export function formatFlows(bindings: readonly { readonly flows: readonly FlowIdentifier[] }[]): string {
  const flows = bindings.flatMap((binding) =>
    binding.flows.map(({ component, flow }) => `${component}.${flow}`),
  );
  return flows.length === 0 ? '' : `flows ${flows.join(' ')}`;
}

/** Formats rates given in bit/s as `uplink/downlink`, or as one number if they are equal. */
export function formatRates({ uplink = 0, downlink = 0 }: Partial<Record<Direction, number>>): string {
  const [factor, unit] = Math.min(uplink, downlink) >= 1e6 ? [1e6, 'Mbit/s'] : [1000, 'kbit/s'];
  return `${[...new Set([uplink / factor, downlink / factor])].join('/')} ${unit}`;
}
