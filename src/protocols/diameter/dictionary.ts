import { type Avp, type AvpDefinition, AvpFlag, type Avps, type AvpType, avpError } from './avp.js';
import { GROUPED } from './avp-types.js';
import { ResultCode } from './results.js';

export const MAX_NESTING = 8;

export function define<Read, Written>(
  code: number,
  name: string,
  type: AvpType<Read, Written>,
  { vendor = 0, isMandatory = true } = {},
): AvpDefinition<Read, Written> {
  return { name, code, vendor, isMandatory, type };
}

/** The AVPs that a node knows. */
export class Dictionary {
  readonly #byVendor = new Map<number, Map<number, AvpDefinition>>();

  constructor(...tables: Readonly<Record<string, AvpDefinition>>[]) {
    for (const definition of tables.flatMap((table) => Object.values(table))) {
      const byCode = this.#byVendor.get(definition.vendor) ?? new Map<number, AvpDefinition>();
      this.#byVendor.set(definition.vendor, byCode.set(definition.code, definition));
    }
  }

  find({ vendor, code }: Avp): AvpDefinition | undefined {
    return this.#byVendor.get(vendor)?.get(code);
  }

  /** Throws for an unknown AVP with the M flag (RFC 6733 §4.1), or a group that is damaged or too deep. */
  check(avps: Avps, depth = 0): void {
    for (const found of avps.list) {
      const definition = this.find(found);
      if (definition === undefined && found.flags & AvpFlag.mandatory) {
        const owner = found.vendor ? ` of vendor ${found.vendor}` : '';
        throw avpError(
          found,
          ResultCode.avpUnsupported,
          `AVP ${found.code}${owner} is mandatory and not known`,
        );
      }
      if (definition?.type.kind !== 'grouped') continue;
      if (depth === MAX_NESTING) {
        throw avpError(found, ResultCode.invalidAvpValue, `groups are nested more than ${MAX_NESTING} deep`);
      }
      this.check(GROUPED.read(found.data), depth + 1);
    }
  }
}
