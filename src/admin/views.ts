// Formatting that the GGSN's and the PDF's responses and `sblp-gate status` share.

import { isUtf8 } from 'node:buffer';
import { asBuffer } from '../base/bytes.js';
import type { IcidView } from './schemas.js';

export function hexOf(octets: Uint8Array): string {
  return asBuffer(octets).toString('hex');
}

export function viewIcid(icid: Uint8Array): IcidView {
  return { hex: hexOf(icid), text: isUtf8(icid) ? asBuffer(icid).toString() : undefined };
}

export const number = (value: number) => value.toLocaleString('en-US');

export function factLines(facts: readonly (readonly string[])[]): string[] {
  return facts.map(([name, value]) => name.padEnd(10) + value);
}
