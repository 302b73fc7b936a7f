import { ByteReader, numberBytes } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import type { Binding, FlowIdentifier } from '../../media/binding.js';
import { Cause, Rejection } from './causes.js';
import { type Components, decodeComponents, encodeComponents } from './tft-components.js';

// The traffic flow template (TS 24.008 §10.5.6.12), from its octet 3.

/** The index of each name is its code on the wire. */
const OPERATIONS = ['ignore', 'create', 'delete', 'add', 'replace', 'delete-filters', 'none'] as const;
const FILTER_DIRECTIONS = ['pre-release-7', 'downlink', 'uplink', 'both'] as const;

const Parameter = { token: 1, flow: 2, filterIdentifiers: 3 } as const;
const HAS_PARAMETERS = 0x10;
const MAX_FILTERS = 15;
const MAX_LENGTH = 255;

export type TftOperation = (typeof OPERATIONS)[number];

export interface PacketFilter extends Components {
  /** 0 to 15, unique in its TFT. */
  readonly identifier: number;
  readonly direction: (typeof FILTER_DIRECTIONS)[number];
  readonly precedence: number;
}

export interface Tft {
  readonly operation: TftOperation;
  /** For `create`, `add` and `replace`. */
  readonly filters?: readonly PacketFilter[];
  /** For `delete-filters`. */
  readonly identifiers?: readonly number[];
  readonly bindings?: readonly Binding[];
  /** The filters that a request with no operation refers to. */
  readonly referenced?: readonly number[];
}

const syntaxError = (message: string) => new Rejection(Cause.tftSyntacticError, `the TFT ${message}`);

/** Throws a `Rejection` with the cause that TS 24.008 §6.1.3.3.4 gives. */
export function decodeTft(bytes: Uint8Array): Tft {
  if (bytes.length > MAX_LENGTH)
    throw syntaxError(`has ${bytes.length} octets, and the limit is ${MAX_LENGTH}`);
  const reader = new ByteReader(bytes, () => syntaxError('is cut short'));
  const first = reader.number(1);
  const operation: TftOperation | undefined = OPERATIONS[first >> 5];
  const count = first & 0x0f;
  if (operation === undefined) throw syntaxError('has the reserved operation 7');
  if (operation === 'ignore') return { operation };
  const list = <T>(read: () => T) => Array.from({ length: count }, read);
  const takesFilters = operation !== 'delete' && operation !== 'none';
  if (count > 0 && !takesFilters) throw syntaxError(`has filters, which "${operation}" does not take`);
  const identifiers = operation === 'delete-filters' ? list(() => reader.number(1) & 0x0f) : undefined;
  const raw = identifiers
    ? []
    : list(() => ({ head: reader.bytes(2), contents: reader.bytes(reader.number(1)) }));
  if (!(first & HAS_PARAMETERS) && reader.remaining > 0) throw syntaxError('holds more filters than it says');
  const parameters = decodeParameters(reader);
  // With binding information the filters are ignored, and so cannot be wrong (TS 29.207 §4.3.1.5).
  if (parameters.bindings.length > 0) return { operation, ...parameters };
  if (count === 0 && takesFilters) throw syntaxError(`has no filters, which "${operation}" needs`);
  const filters = raw.map(({ head, contents }) => ({
    identifier: head[0] & 0x0f,
    direction: FILTER_DIRECTIONS[(head[0] >> 4) & 3],
    precedence: head[1],
    ...decodeComponents(contents),
  }));
  if (new Set(filters.map(({ identifier }) => identifier)).size < filters.length) {
    throw new Rejection(Cause.filterSyntacticError, 'two packet filters have the same identifier');
  }
  return { operation, filters, identifiers, ...parameters };
}

function decodeParameters(reader: ByteReader): { bindings: Binding[]; referenced: number[] } {
  const bindings: { token: Uint8Array; flows: FlowIdentifier[] }[] = [];
  const referenced: number[] = [];
  const semanticError = (message: string) => new Rejection(Cause.tftSemanticError, `the TFT has ${message}`);
  while (reader.remaining > 0) {
    const id = reader.number(1);
    const value = reader.bytes(reader.number(1));
    if (id === Parameter.token) bindings.push({ token: Uint8Array.from(value), flows: [] });
    else if (id === Parameter.filterIdentifiers) referenced.push(...value.map((octet) => octet & 0x0f));
    else if (id === Parameter.flow) {
      if (value.length !== 4) throw syntaxError('has a flow identifier that is not four octets long');
      const binding = bindings.at(-1);
      if (binding === undefined) throw semanticError('a flow identifier before any token');
      binding.flows.push({ component: value.readUInt16BE(0), flow: value.readUInt16BE(2) });
    }
  }
  if (bindings.some(({ flows }) => flows.length === 0))
    throw semanticError('a token without a flow identifier');
  return { bindings, referenced };
}

export function encodeTft({
  operation,
  filters = [],
  identifiers = [],
  bindings = [],
  referenced = [],
}: Tft): Buffer {
  const withLength = (head: number[], value: Uint8Array) => Buffer.of(...head, value.length, ...value);
  const parameters = bindings.flatMap(({ token, flows }) => [
    withLength([Parameter.token], token),
    ...flows.map(({ component, flow }) =>
      withLength([Parameter.flow], numberBytes(component * 0x10000 + flow, 4)),
    ),
  ]);
  if (referenced.length > 0)
    parameters.push(withLength([Parameter.filterIdentifiers], Buffer.from(referenced)));
  const count = filters.length + identifiers.length;
  const tft = Buffer.concat([
    Buffer.of(
      (OPERATIONS.indexOf(operation) << 5) | (parameters.length > 0 ? HAS_PARAMETERS : 0) | count,
      ...identifiers,
    ),
    ...filters.map((filter) =>
      withLength(
        [(FILTER_DIRECTIONS.indexOf(filter.direction) << 4) | filter.identifier, filter.precedence],
        encodeComponents(filter),
      ),
    ),
    ...parameters,
  ]);
  if (count <= MAX_FILTERS && tft.length <= MAX_LENGTH) return tft;
  throw new InputError(
    `a TFT holds at most ${MAX_FILTERS} filters and ${MAX_LENGTH} octets, not ${count} and ${tft.length}`,
  );
}
