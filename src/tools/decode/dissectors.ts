import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseInteger } from '../../base/validation.js';
import { DIAMETER } from './diameter.js';
import type { Dissector } from './dissector.js';
import { GO } from './go.js';
import { GTP_C } from './gtp-c.js';

export const DISSECTORS: readonly Dissector[] = [GO, GTP_C, DIAMETER];

/** Reads `go=4000`, as that protocol on that port. */
export function parseDissectorPort(text: string): Dissector {
  const [, name, port] = /^([^=]*)=(.*)$/.exec(text) ?? [];
  const dissector = DISSECTORS.find((each) => each.name === name);
  if (dissector !== undefined) return { ...dissector, port: parseInteger(port, 'a port', 1, 0xffff) };
  const forms = DISSECTORS.map((each) => `${each.name}=PORT`).join(' or ');
  throw new InputError(`${quote(text)} is not ${forms}`);
}
