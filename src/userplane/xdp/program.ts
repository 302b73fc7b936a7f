// The XDP program, which runs in the driver for each frame. It redirects our traffic to the socket of the frame's
// queue and passes all else to the kernel. It is a list of rules, each of which compares fields at fixed offsets.

import type { Address, Family } from '../../net/address.js';
import type { Prefix } from '../../net/prefix.js';
import { ETHER_TYPES, ETHERNET_HEADER_LENGTH } from '../../net/protocols.js';
import { G_PDU, GTP_U_PORT } from '../../protocols/gtp/header.js';

/** What is ours on one side: G-PDUs to an address, or packets to the UEs. */
export type Traffic = { readonly gn: Address } | { readonly prefixes: readonly Prefix[] };

/** `map` is the descriptor of the map from queues to that side's sockets. */
export interface Redirection {
  readonly traffic: Traffic;
  readonly map: number;
}

/** A field of the frame whose bits under `mask` must equal `value`. */
interface Comparison {
  readonly offset: number;
  readonly octets: 1 | 2 | 4;
  readonly value: number;
  readonly mask?: number;
}

const IP = ETHERNET_HEADER_LENGTH;
const DESTINATION = { 4: IP + 16, 6: IP + 24 } as const;
const UDP_HEADER = { 4: IP + 20, 6: IP + 40 } as const;
const UDP = 17;

/** Takes frames for `macAddress` alone. Of several sides that would take a frame, the first does. */
export function assembleProgram(macAddress: Buffer, sides: readonly Redirection[]): Int32Array {
  const station: Comparison[] = [
    { offset: 0, octets: 4, value: macAddress.readInt32BE(0) },
    { offset: 4, octets: 2, value: macAddress.readUInt16BE(4) },
  ];
  const rules = sides.flatMap(({ traffic, map }) =>
    ('gn' in traffic ? [wholeGPduTo(traffic.gn)] : traffic.prefixes.map(packetTo)).flatMap((comparisons) =>
      ifAllEqual([...comparisons, ...station], redirectTo(map)),
    ),
  );
  return Int32Array.from([...LOAD_FRAME, ...rules, ...PASS].flatMap(encode));
}

function packetTo({ family, words, mask }: Pick<Prefix, 'family' | 'words'> & Partial<Prefix>): Comparison[] {
  const address = words.map(
    (value, word): Comparison => ({
      offset: DESTINATION[family] + word * 4,
      octets: 4,
      value,
      mask: mask?.[word],
    }),
  );
  return [
    { offset: 12, octets: 2, value: ETHER_TYPES[family] },
    ...address.filter((word) => word.mask !== 0),
  ];
}

/** Fragments, IPv4 options and IPv6 extension headers take the way through the kernel to Gn's UDP socket. */
const PLAIN_UDP: Record<Family, readonly Comparison[]> = {
  4: [
    { offset: IP, octets: 1, value: 0x45 },
    { offset: IP + 6, octets: 2, value: 0, mask: 0x3fff },
    { offset: IP + 9, octets: 1, value: UDP },
  ],
  6: [{ offset: IP + 6, octets: 1, value: UDP }],
};

function wholeGPduTo(address: Address): Comparison[] {
  const udp = UDP_HEADER[address.family];
  return [
    ...packetTo(address),
    ...PLAIN_UDP[address.family],
    { offset: udp + 2, octets: 2, value: GTP_U_PORT },
    // Version 1 of GTP, and the message type (TS 29.281 §5.1).
    { offset: udp + 8, octets: 2, value: 0x3000 | G_PDU, mask: 0xf0ff },
  ];
}

// The instructions are those of RFC 9669.

interface Instruction {
  readonly code: number;
  readonly to?: number;
  readonly from?: number;
  readonly offset?: number;
  readonly constant?: number;
}

const Code = {
  load: { 1: 0x71, 2: 0x69, 4: 0x61 },
  loadWide: 0x18,
  copy: 0xbf,
  set: 0xb7,
  add: 0x07,
  and32: 0x54,
  jumpIfAbove: 0x2d,
  jumpIfUnequal32: 0x56,
  call: 0x85,
  exit: 0x95,
} as const;
const Register = { result: 0, first: 1, second: 2, third: 3, start: 6, end: 7, queue: 8 } as const;

/** The offsets in `struct xdp_md`, which the program gets as its first argument. */
const Context = { start: 0, end: 4, queue: 16 } as const;
const XDP_PASS = 2;
const BPF_REDIRECT_MAP = 51;
const CONSTANT_IS_MAP_DESCRIPTOR = 1;

const LOAD_FRAME = (['start', 'end', 'queue'] as const).map(
  (field): Instruction => ({
    code: Code.load[4],
    to: Register[field],
    from: Register.first,
    offset: Context[field],
  }),
);

const PASS: readonly Instruction[] = [
  { code: Code.set, to: Register.result, constant: XDP_PASS },
  { code: Code.exit },
];

/** A frame on a queue without a socket is passed to the kernel. */
function redirectTo(map: number): Instruction[] {
  return [
    { code: Code.loadWide, to: Register.first, from: CONSTANT_IS_MAP_DESCRIPTOR, constant: map },
    // The upper half of the wide constant.
    { code: 0 },
    { code: Code.copy, to: Register.second, from: Register.queue },
    { code: Code.set, to: Register.third, constant: XDP_PASS },
    { code: Code.call, constant: BPF_REDIRECT_MAP },
    { code: Code.exit },
  ];
}

/** Runs `action` if the frame is long enough for the comparisons and they all hold, and otherwise skips it. */
function ifAllEqual(comparisons: readonly Comparison[], action: readonly Instruction[]): Instruction[] {
  const to = Register.result;
  const length = Math.max(...comparisons.map(({ offset, octets }) => offset + octets));
  const rule: Instruction[] = [
    { code: Code.copy, to, from: Register.start },
    { code: Code.add, to, constant: length },
    { code: Code.jumpIfAbove, to, from: Register.end },
    ...comparisons.flatMap(({ offset, octets, value, mask = -1 }) => [
      { code: Code.load[octets], to, from: Register.start, offset },
      ...(mask === -1 ? [] : [{ code: Code.and32, to, constant: asLoaded(mask, octets) }]),
      { code: Code.jumpIfUnequal32, to, constant: asLoaded(value, octets) },
    ]),
    ...action,
  ];
  const isJump = ({ code }: Instruction) => code === Code.jumpIfAbove || code === Code.jumpIfUnequal32;
  return rule.map((one, index) => (isJump(one) ? { ...one, offset: rule.length - index - 1 } : one));
}

/** A field in network order as a load reads it. The host is little-endian wherever the addon builds. */
function asLoaded(value: number, octets: number): number {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value << (32 - octets * 8));
  return bytes.readInt32LE();
}

function encode({ code, to = 0, from = 0, offset = 0, constant = 0 }: Instruction): number[] {
  return [code | (to << 8) | (from << 12) | (offset << 16), constant];
}
