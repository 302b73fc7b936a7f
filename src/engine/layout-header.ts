import * as layout from './layout.js';
import * as verdicts from './verdicts.js';

/** `preserveConstEnums` leaves each enum of a module as an object, which is all that this needs. */
type Enums = Readonly<Record<string, unknown>>;

/** The text of native/layout_constants.h: each enum of the layout as a C++ namespace of constants. */
export function layoutHeader(): string {
  const exported: Enums = { ...layout, ...verdicts, Batch: { capacity: layout.BATCH_CAPACITY } };
  const namespaces = Object.entries(exported)
    .filter(([name]) => /^[A-Z][a-z]/.test(name))
    .map(([name, members]) => {
      const constants = Object.entries(Object(members))
        .filter(([, value]) => typeof value === 'number')
        .map(([member, value]) => `constexpr int32_t ${member} = ${value};\n`);
      return `namespace ${name} {\n${constants.join('')}}  // namespace ${name}\n`;
    });
  return [
    '// Written by `npm run generate` from src/engine/layout.ts, which explains each constant. Do not edit.',
    '#pragma once\n\n#include <cstdint>\n\nnamespace sblp {\n',
    ...namespaces,
    '}  // namespace sblp\n',
  ].join('\n');
}
