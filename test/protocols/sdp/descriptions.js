import { formatFilter } from '../../../dist/net/filter.js';

export const sdp = (...lines) => ['v=0', 'o=- 1 1 IN IP4 192.0.2.1', 's=-', ...lines, ''].join('\r\n');

/** Each filter, after its flow identifier and usage. */
export function flowsOf({ components }) {
  return components.flatMap((component) =>
    (component.flows ?? []).flatMap(({ number, usage, filters = [] }) =>
      filters.map((filter) => `<${component.number},${number}> ${usage} ${formatFilter(filter)}`),
    ),
  );
}
