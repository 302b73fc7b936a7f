import { nameIn } from '../../base/text.js';
import { type Address, formatAddress } from '../../net/address.js';
import { formatPrefix, type Prefix } from '../../net/prefix.js';
import {
  type Avp,
  type AvpDefinition,
  type Avps,
  readValue,
  splitAvps,
} from '../../protocols/diameter/avp.js';
import { BASE_APPLICATION, Base, BaseCommand } from '../../protocols/diameter/base.js';
import {
  CommandFlag,
  decodeDiameter,
  HEADER_LENGTH,
  isRequest,
  messageLength,
  VERSION,
} from '../../protocols/diameter/codec.js';
import { MAX_NESTING } from '../../protocols/diameter/dictionary.js';
import { DIAMETER_PORT } from '../../protocols/diameter/options.js';
import { DiameterError, ResultCode } from '../../protocols/diameter/results.js';
import { DICTIONARY, GQ, Gq, GqCommand, GqResult, RX } from '../../protocols/gq/dictionary.js';
import {
  type Dissection,
  type Dissector,
  type Field,
  type Fields,
  hexadecimal,
  textFields,
  tokenFields,
} from './dissector.js';

const MAX_MESSAGE_LENGTH = 1 << 20;

const COMMANDS = [...Object.values(BaseCommand), GqCommand.aa];

const APPLICATIONS = { base: BASE_APPLICATION, gq: GQ.id, rx: RX.id };

const RESULTS = new Map<AvpDefinition, Readonly<Record<string, number>>>([
  [Base.resultCode, ResultCode],
  [Base.experimentalResultCode, GqResult],
]);

export const DIAMETER: Dissector = {
  name: 'diameter',
  port: DIAMETER_PORT,
  framing: {
    headerLength: HEADER_LENGTH,
    lengthOf: (header) => messageLength(header, MAX_MESSAGE_LENGTH),
    startsMessage,
  },
  dissect,
};

function startsMessage(bytes: Buffer, offset: number): boolean {
  if (bytes[offset] !== VERSION || (bytes[offset + 4] & 0x0f) !== 0) return false;
  const length = bytes.readUIntBE(offset + 1, 3);
  const command = bytes.readUIntBE(offset + 5, 3);
  const isPossible = length >= HEADER_LENGTH && length <= MAX_MESSAGE_LENGTH && length % 4 === 0;
  return isPossible && COMMANDS.some(({ code }) => code === command);
}

function dissect(bytes: Buffer): Dissection {
  const message = decodeDiameter(bytes);
  const { flags, command, application, hopByHop, endToEnd, avps, fault } = message;
  const name = COMMANDS.find(({ code }) => code === command)?.name ?? `Command-${command}`;
  return {
    message: `${name}-${isRequest(message) ? 'Request' : 'Answer'}`,
    damaged: fault?.message,
    fields: {
      application: nameIn(APPLICATIONS, application) ?? application,
      flags: Object.entries(CommandFlag).flatMap(([flag, bit]) => (flags & bit ? flag : [])),
      hopByHop,
      endToEnd,
      ...avpFields(avps, 0),
    },
  };
}

/** An AVP that repeats becomes a list. */
function avpFields({ list }: Avps, depth: number): Fields {
  const values = new Map<string, Field[]>();
  for (const found of list) {
    const definition = DICTIONARY.find(found);
    const name = definition?.name ?? `AVP-${found.code}${found.vendor ? `/${found.vendor}` : ''}`;
    const earlier = values.get(name) ?? [];
    earlier.push(definition ? avpField(definition, found, depth) : hexadecimal(found.data));
    values.set(name, earlier);
  }
  return Object.fromEntries([...values].map(([name, all]) => [name, all.length === 1 ? all[0] : all]));
}

function avpField(definition: AvpDefinition, found: Avp, depth: number): Field {
  const { kind } = definition.type;
  if (kind === 'grouped' || kind === 'failed') return groupFields(found.data, depth + 1);
  if (definition === Gq.authorizationToken) return tokenFields(found.data);
  if (definition === Gq.afChargingIdentifier) return textFields(found.data);
  try {
    return valueField(definition, readValue(definition, found));
  } catch (error) {
    if (!(error instanceof DiameterError)) throw error;
    return { octets: hexadecimal(found.data), damaged: error.message };
  }
}

function groupFields(data: Buffer, depth: number): Fields {
  if (depth > MAX_NESTING) return { octets: hexadecimal(data), damaged: 'it is nested too deep' };
  const { avps, fault } = splitAvps(data);
  return { ...avpFields(avps, depth), damaged: fault?.message };
}

function valueField(definition: AvpDefinition, value: unknown): Field {
  const { kind, names } = definition.type;
  if (kind === 'address') return formatAddress(value as Address);
  if (kind === 'prefix') return formatPrefix(value as Prefix);
  if (value instanceof Uint8Array) return hexadecimal(value);
  if (typeof value !== 'number') return String(value);
  const results = RESULTS.get(definition);
  return results ? { code: value, name: nameIn(results, value) } : (names?.get(value) ?? value);
}
