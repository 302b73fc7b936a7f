import { InputError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { parseInteger } from '../base/validation.js';
import { type Direction, type Filter, type FilterSide, normalisePorts, type PortRange } from './filter.js';
import { parseMaskedAddress } from './prefix.js';
import { parseProtocol } from './protocols.js';

/** The table holds every pairing of a source range with a destination range, so lists are kept short. */
const MAX_PORT_RANGES = 64;

/** The longest filter, in characters. Two port lists of the maximum size need less than half of it. */
const MAX_LENGTH = 4096;

const ANY: FilterSide = { address: 'any', ports: undefined };

type Options = { -readonly [Name in 'spi' | 'tos' | 'flowLabel']?: Filter[Name] };

/** Reads `permit in|out PROTOCOL from ADDRESS [PORTS] to ADDRESS [PORTS] [OPTIONS]` (RFC 6733 §4.3.1). */
export function parseFilter(text: string): Filter {
  try {
    if (text.length > MAX_LENGTH) throw new InputError(`it is longer than ${MAX_LENGTH} characters`);
    return readFilter(text.trim().toLowerCase().split(/\s+/).reverse());
  } catch (error) {
    if (error instanceof InputError) throw new InputError(`filter ${quote(text)}: ${error.message}`);
    throw error;
  }
}

/** `words` is a stack: the next word is the last. */
function readFilter(words: string[]): Filter {
  if (words.at(-1) === 'deny') throw new InputError('"deny" is not allowed: use "permit" on a closed gate');
  expect(words, 'permit');
  const direction = readDirection(words);
  const protocolWord = take(words, 'a protocol');
  const protocol = protocolWord === 'ip' || protocolWord === 'any' ? undefined : parseProtocol(protocolWord);
  expect(words, 'from');
  const source = readSide(words);
  expect(words, 'to');
  const destination = readSide(words);
  const [from, to] = [source.address, destination.address];
  if (typeof from === 'object' && typeof to === 'object' && from.family !== to.family) {
    throw new InputError('one address is IPv4 and the other IPv6');
  }
  const filter = { direction, protocol, source, destination };
  return words.length === 0 ? filter : { ...filter, ...readOptions(words) };
}

function take(words: string[], what: string): string {
  const word = words.pop();
  if (!word) throw new InputError(`it ends where ${what} should follow`);
  return word;
}

function expect(words: string[], keyword: string): void {
  const word = take(words, `"${keyword}"`);
  if (word !== keyword) throw new InputError(`expected "${keyword}", found ${quote(word)}`);
}

function readDirection(words: string[]): Direction {
  const word = take(words, '"in" or "out"');
  if (word === 'in') return 'uplink';
  if (word === 'out') return 'downlink';
  throw new InputError(`expected "in" (uplink) or "out" (downlink), found ${quote(word)}`);
}

function readSide(words: string[]): FilterSide {
  const word = take(words, 'an address');
  if (word.startsWith('!')) throw new InputError('"!" is not allowed: put a closed gate before an open one');
  const address = word === 'any' || word === 'assigned' ? word : parseMaskedAddress(word);
  const ports = readPorts(words);
  return address === 'any' && ports === undefined ? ANY : { address, ports };
}

function readPorts(words: string[]): readonly PortRange[] | undefined {
  if (!/^\d/.test(words.at(-1) ?? '')) return undefined;
  let list = take(words, 'a port');
  while (/[,-]$/.test(list) || /^[,-]/.test(words.at(-1) ?? '')) list += take(words, 'a port');
  const items = list.split(',');
  if (items.length > MAX_PORT_RANGES)
    throw new InputError(`a port list holds at most ${MAX_PORT_RANGES} items`);
  return normalisePorts(items.map(parsePortRange));
}

function parsePortRange(text: string): PortRange {
  const dash = text.indexOf('-');
  const low = parseInteger(dash < 0 ? text : text.slice(0, dash), 'a port', 0, 0xffff);
  const high = dash < 0 ? low : parseInteger(text.slice(dash + 1), 'a port', 0, 0xffff);
  if (low > high) throw new InputError(`the port range ${text} runs backwards`);
  return { low, high };
}

function readOptions(words: string[]): Options {
  const options: Options = {};
  const seen: string[] = [];
  for (let name = words.pop(); name !== undefined; name = words.pop()) {
    if (seen.includes(name)) throw new InputError(`"${name}" is given twice`);
    seen.push(name);
    if (name === 'spi') options.spi = parseInteger(take(words, 'an SPI'), 'an SPI', 0, 0xffffffff);
    else if (name === 'tos') options.tos = parseTos(take(words, 'a TOS'));
    else if (name === 'flow-label') {
      options.flowLabel = parseInteger(take(words, 'a flow label'), 'a flow label', 0, 0xfffff);
    } else throw new InputError(`${quote(name)} is not an option: there are spi, tos and flow-label`);
  }
  return options;
}

function parseTos(text: string): Filter['tos'] {
  const slash = text.indexOf('/');
  const mask = slash < 0 ? 0xff : parseInteger(text.slice(slash + 1), 'a TOS mask', 0, 0xff);
  return { value: parseInteger(slash < 0 ? text : text.slice(0, slash), 'a TOS', 0, 0xff) & mask, mask };
}
