// The PPP packets that Protocol Configuration Options carry (RFC 1661 §5).

import { numberBytes } from '../../base/bytes.js';

export const IpcpCode = { request: 1, ack: 2, nak: 3, reject: 4 } as const;

/** RFC 1332 §3.3, RFC 1877 §1. Each holds an IPv4 address. */
export const IpcpOption = {
  address: 3,
  primaryDns: 129,
  primaryNbns: 130,
  secondaryDns: 131,
  secondaryNbns: 132,
} as const;

export const PapCode = { request: 1, ack: 2 } as const;
export const ChapCode = { response: 2, success: 3 } as const;

export interface PppPacket {
  readonly code: number;
  readonly identifier: number;
  readonly data: Uint8Array;
}

export interface PppOption {
  readonly type: number;
  readonly value: Uint8Array;
}

export function decodePpp(content: Uint8Array): PppPacket | undefined {
  const length = (content[2] << 8) | content[3];
  if (length < 4 || length > content.length) return undefined;
  return { code: content[0], identifier: content[1], data: content.subarray(4, length) };
}

export function encodePpp({ code, identifier, data }: PppPacket): Buffer {
  return Buffer.concat([Buffer.of(code, identifier), numberBytes(4 + data.length, 2), data]);
}

/** Decodes the options in a packet's data, up to the first whose length is wrong (RFC 1661 §6). */
export function decodeOptions(data: Uint8Array): PppOption[] {
  const options: PppOption[] = [];
  for (let at = 0; data[at + 1] >= 2 && at + data[at + 1] <= data.length; at += data[at + 1]) {
    options.push({ type: data[at], value: data.subarray(at + 2, at + data[at + 1]) });
  }
  return options;
}

export function encodeOptions(options: readonly PppOption[]): Buffer {
  return Buffer.concat(options.flatMap(({ type, value }) => [Buffer.of(type, 2 + value.length), value]));
}
