import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { at, InputError } from '../../../dist/base/errors.js';
import { quote } from '../../../dist/base/text.js';
import { parseInteger } from '../../../dist/base/validation.js';
import type { Address } from '../../../dist/net/address.js';
import { formatFilter, normalisePorts, type PortRange } from '../../../dist/net/filter.js';
import { buildIpPacket } from '../../../dist/net/packet-builder.js';
import { type Prefix, parsePrefix } from '../../../dist/net/prefix.js';
import { PROTOCOLS_WITH_PORTS } from '../../../dist/net/protocols.js';
import { Random } from '../../../dist/tools/bench/random.js';
import { traceOf } from '../../../dist/tools/bench/trace.js';
import type { Workload } from '../../../dist/tools/bench/workload.js';
import { asInput } from './files.js';

const SEED = 29207;
const PACKETS = 2 ** 18;
const CLOSED_ONE_IN = 4;

/** The flags that follow the protocol are no part of a five-tuple. */
const RULE = /^@(\S+)\s+(\S+)\s+(\d+) : (\d+)\s+(\d+) : (\d+)\s+(0x[\da-f]+)\/0x(ff|00)\b/i;

interface Side {
  readonly prefix: Prefix;
  readonly ports: PortRange;
}

interface Rule {
  readonly source: Side;
  readonly destination: Side;
  readonly protocol: number | undefined;
}

/** The names of the rule sets in a directory. Unlike traces and notes, they have no extension. */
export function classBenchSets(directory: string): string[] {
  const names = asInput(() => readdirSync(directory, { withFileTypes: true }))
    .filter((entry) => !entry.isDirectory() && !entry.name.includes('.'))
    .map(({ name }) => name);
  if (names.length === 0) throw new InputError(`${directory}: it holds no ClassBench rule set`);
  return names.sort(new Intl.Collator('en', { numeric: true }).compare);
}

/** One UE that owns every IPv4 address, with a downlink gate for each rule. */
export function classBenchWorkload(directory: string, name: string): Workload {
  const path = join(directory, name);
  const lines = asInput(() => readFileSync(path, 'utf8').trimEnd().split('\n'));
  const rules = lines.map((line, index) => at(`${path}:${index + 1}`, () => parseRule(line)));
  const random = new Random(SEED);
  const gates = rules.map((rule) => ({
    filter: filterOf(rule),
    status: random.below(CLOSED_ONE_IN) === 0 ? ('closed' as const) : ('open' as const),
  }));
  const packets = Array.from({ length: PACKETS }, () => cornerOf(random.pick(rules), random));
  return {
    policy: { ues: [{ address: ['0.0.0.0/0'], contexts: [{ name, teid: 1, gates }] }] },
    traces: [traceOf('downlink', packets)],
  };
}

function parseRule(line: string): Rule {
  const fields = RULE.exec(line);
  if (fields === null) throw new InputError(`${quote(line)} is not a ClassBench rule`);
  return {
    source: parseSide(fields[1], fields[3], fields[4]),
    destination: parseSide(fields[2], fields[5], fields[6]),
    protocol: fields[8] === '00' ? undefined : parseInteger(fields[7], 'a protocol', 0, 255),
  };
}

function parseSide(address: string, low: string, high: string): Side {
  const prefix = parsePrefix(address);
  if (prefix.family !== 4) throw new InputError(`${quote(address)} is not an IPv4 prefix`);
  const port = (text: string) => parseInteger(text, 'a port', 0, 0xffff);
  return { prefix, ports: { low: port(low), high: port(high) } };
}

function filterOf({ source, destination, protocol }: Rule): string {
  const sideOf = ({ prefix, ports }: Side) => ({ address: prefix, ports: normalisePorts([ports]) });
  return formatFilter({
    direction: 'downlink',
    protocol,
    source: sideOf(source),
    destination: sideOf(destination),
  });
}

/** As in ClassBench's traces, each field is at its low or high end. None is repeated for locality. */
function cornerOf({ source, destination, protocol }: Rule, random: Random): Uint8Array {
  const address = ({ prefix: { words, mask } }: Side): Address => ({
    family: 4,
    words: [random.pick([words[0], words[0] | ~mask[0]])],
  });
  const port = ({ ports }: Side) => random.pick([ports.low, ports.high]);
  return buildIpPacket({
    protocol: protocol ?? random.pick([0, 255, ...PROTOCOLS_WITH_PORTS]),
    source: address(source),
    sourcePort: port(source),
    destination: address(destination),
    destinationPort: port(destination),
  });
}
