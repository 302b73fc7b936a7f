import { InputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { sameName } from '../../net/address.js';
import { covers, type Prefix } from '../../net/prefix.js';
import type { ApnSettings, PdfSettings } from '../settings.js';

/** This limit keeps the request that lists them within one COPS message. */
const MAX_RANGES = 10_000;

/** The addresses for which a PDF binds sessions by address, or undefined if no APN names it. */
export function addressRangesFor(fqdn: string, apns: readonly ApnSettings[]): Prefix[] | undefined {
  const named = apns.filter(({ bindByAddress }) => bindByAddress && sameName(bindByAddress, fqdn));
  if (named.length === 0) return undefined;
  return named.flatMap(({ pools = [], static: statics = [] }) => [
    ...pools,
    ...statics
      .map(({ address }) => address)
      .filter((address) => !pools.some((pool) => pool.length <= address.length && covers(pool, address))),
  ]);
}

export function checkAddressBinding(pdfs: readonly PdfSettings[], apns: readonly ApnSettings[]): void {
  for (const { name, bindByAddress } of apns) {
    if (bindByAddress === undefined || pdfs.some(({ fqdn }) => sameName(fqdn, bindByAddress))) continue;
    throw new InputError(
      `the APN ${quote(name)} binds by address at ${bindByAddress}, which is not among the PDFs`,
    );
  }
  for (const { fqdn } of pdfs) {
    if ((addressRangesFor(fqdn, apns)?.length ?? 0) <= MAX_RANGES) continue;
    throw new InputError(
      `${fqdn} can bind by address for at most ${MAX_RANGES} pools and static addresses outside them`,
    );
  }
}
