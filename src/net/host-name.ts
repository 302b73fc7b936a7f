import { InputError } from '../base/errors.js';
import { quote } from '../base/text.js';

/** Letter case and a final dot do not count in a domain name (RFC 4343). */
export function canonicalName(name: string): string {
  return name.toLowerCase().replace(/\.$/, '');
}

export function sameName(one: string, other: string): boolean {
  return canonicalName(one) === canonicalName(other);
}

export function parseHostName(text: string): string {
  if (text.length <= 254 && /^[a-z\d-]{1,63}(\.[a-z\d-]{1,63})*\.?$/i.test(text)) return canonicalName(text);
  throw new InputError(`${quote(text)} is not a domain name`);
}
