import { padded } from '../../../base/bytes.js';
import { InputError } from '../../../base/errors.js';
import { type BerValue, type Oid, readLoneOid, readValues, writeOid } from './ber.js';
import { GlobalError, malformed, type ProvisioningError, ProvisioningFault } from './errors.js';

// The objects inside Named ClientSI and Named Decision Data (RFC 3084 §4, §5).

const ObjectNumber = { prid: 1, prefix: 2, epd: 3, globalError: 4, classError: 5, errorPrid: 6 } as const;

const BER = 1;
const HEADER_LENGTH = 4;

/** What fits in one COPS object, whose 16-bit length counts its own header. */
const MAX_DATA_LENGTH = 0xffff - 4;

/** One COPS-PR object, or a pair that belongs together: a PRID with its EPD, or an ErrorPRID with its CPERR. */
export type Item =
  | { readonly kind: 'instance'; readonly prid: Oid; readonly values: readonly BerValue[] }
  | { readonly kind: 'prid' | 'prefix'; readonly prid: Oid }
  | { readonly kind: 'error'; readonly error: ProvisioningError };

interface NamedObject {
  readonly number: number;
  readonly contents: Uint8Array;
}

/** Yields the items up to the first fault, and then throws a `ProvisioningFault`. */
export function* readItems(data: Uint8Array): Generator<Item> {
  let offset = 0;
  const take = (): NamedObject => {
    const object = readObject(data, offset);
    offset += padded(HEADER_LENGTH + object.contents.length);
    return object;
  };
  const takeIf = (number: number) => (data[offset + 2] === number ? take().contents : undefined);
  while (offset < data.length) {
    const { number, contents } = take();
    if (number === ObjectNumber.prid) {
      const prid = readLoneOid(contents);
      const epd = takeIf(ObjectNumber.epd);
      yield epd === undefined ? { kind: 'prid', prid } : { kind: 'instance', prid, values: readValues(epd) };
    } else if (number === ObjectNumber.prefix) yield { kind: 'prefix', prid: readLoneOid(contents) };
    else if (number === ObjectNumber.globalError) yield { kind: 'error', error: readCodes(contents) };
    else if (number === ObjectNumber.errorPrid) {
      const codes = takeIf(ObjectNumber.classError);
      if (codes === undefined) throw malformed('an ErrorPRID has no CPERR');
      yield { kind: 'error', error: { ...readCodes(codes), instance: readLoneOid(contents) } };
    } else throw malformed(number === ObjectNumber.epd ? 'an EPD has no PRID' : 'a CPERR has no ErrorPRID');
  }
}

function readObject(data: Uint8Array, offset: number): NamedObject {
  const length = (data[offset] << 8) | data[offset + 1];
  if (length < HEADER_LENGTH || offset + length > data.length) {
    throw malformed('a COPS-PR object has a bad length');
  }
  const number = data[offset + 2];
  const type = data[offset + 3];
  if (number < ObjectNumber.prid || number > ObjectNumber.errorPrid || type !== BER) {
    throw new ProvisioningFault(
      { code: GlobalError.unknownCopsPrObject, subCode: (number << 8) | type },
      `the COPS-PR object with S-Num ${number} and S-Type ${type} is unknown`,
    );
  }
  for (let at = offset + length; at < Math.min(offset + padded(length), data.length); at++) {
    if (data[at] === 0) continue;
    throw new ProvisioningFault(
      { code: GlobalError.invalidObjectPad },
      'the padding of an object is not zero',
    );
  }
  return { number, contents: data.subarray(offset + HEADER_LENGTH, offset + length) };
}

function readCodes(contents: Uint8Array): ProvisioningError {
  if (contents.length !== 4) throw malformed('a GPERR or CPERR is not four octets long');
  const code = (contents[0] << 8) | contents[1];
  const subCode = (contents[2] << 8) | contents[3];
  return subCode === 0 ? { code } : { code, subCode };
}

/** Lays out items, and spreads them over as many COPS objects as they need. No item is divided. */
export class ItemWriter {
  readonly #full: Buffer[] = [];
  readonly #octets: number[] = [];

  instance(prid: Oid, writeValues: (octets: number[]) => void): void {
    const start = this.#identifier(ObjectNumber.prid, prid);
    this.#object(ObjectNumber.epd, writeValues);
    this.#fit(start);
  }

  removal(prid: Oid): void {
    this.#fit(this.#identifier(ObjectNumber.prid, prid));
  }

  error({ code, subCode = 0, instance }: ProvisioningError): void {
    const start = instance ? this.#identifier(ObjectNumber.errorPrid, instance) : this.#octets.length;
    this.#object(instance ? ObjectNumber.classError : ObjectNumber.globalError, (octets) =>
      octets.push(code >> 8, code & 0xff, subCode >> 8, subCode & 0xff),
    );
    this.#fit(start);
  }

  /** The contents of each COPS object. */
  finish(): Buffer[] {
    return this.#octets.length === 0 ? [] : [...this.#full, Buffer.from(this.#octets)];
  }

  #identifier(number: number, oid: Oid): number {
    return this.#object(number, (octets) => writeOid(octets, oid));
  }

  /** Returns where the object starts. */
  #object(number: number, writeContents: (octets: number[]) => void): number {
    const octets = this.#octets;
    const start = octets.length;
    octets.push(0, 0, number, BER);
    writeContents(octets);
    octets[start] = (octets.length - start) >> 8;
    octets[start + 1] = (octets.length - start) & 0xff;
    while (octets.length % 4 !== 0) octets.push(0);
    return start;
  }

  #fit(itemStart: number): void {
    const length = this.#octets.length - itemStart;
    if (length > MAX_DATA_LENGTH) {
      throw new InputError(`an instance takes at most ${MAX_DATA_LENGTH} octets, not ${length}`);
    }
    if (this.#octets.length > MAX_DATA_LENGTH)
      this.#full.push(Buffer.from(this.#octets.splice(0, itemStart)));
  }
}
