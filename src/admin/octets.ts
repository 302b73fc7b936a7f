import { isUtf8 } from 'node:buffer';
import { asBuffer } from '../base/bytes.js';
import type { IcidView } from './schemas.js';

export function hexOf(octets: Uint8Array): string {
  return asBuffer(octets).toString('hex');
}

export function viewIcid(icid: Uint8Array): IcidView {
  return { hex: hexOf(icid), text: isUtf8(icid) ? asBuffer(icid).toString() : undefined };
}
