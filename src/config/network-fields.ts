import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { MAX_TIMER_DELAY, parseDuration } from '../base/clock.js';
import { InputError } from '../base/errors.js';
import { LOG_LEVELS } from '../base/log.js';
import { quote } from '../base/text.js';
import { checkInteger } from '../base/validation.js';
import { parseAddress, parseEndpoint, parseHostName } from '../net/address.js';
import { parsePrefix, parseUePrefix } from '../net/prefix.js';
import { DSCP_NAMES, parseDscp, parseRate } from '../net/qos.js';
import { filePath, keyword, mapping, scalar, verbatim } from './fields.js';

// Schemas for the values that several kinds of configuration file share.

export const address = scalar('an IP address', parseAddress);

export const endpoint = scalar('an address and a port', parseEndpoint);

/** A bare IPv6 address means its /64. */
export const prefix = scalar('a prefix', parseUePrefix);

/** Where a peer may connect from. Here a bare IPv6 address is one host. */
export const peerAddress = scalar('an address or a prefix', parsePrefix);

export const hostName = scalar('a domain name', parseHostName);

export const pepId = verbatim('a PEP identifier', (text) => {
  if (/^[ -~]{1,255}$/.test(text)) return text;
  throw new InputError(`${quote(text)} is not a PEP identifier, which is ASCII text`);
});

export const dscp = scalar('a DSCP', parseDscp, {
  anyOf: [{ type: 'integer', minimum: 0, maximum: 63 }, { enum: DSCP_NAMES }],
});

const RATE_KEYWORDS = { minimum: 0, pattern: '^\\d+(\\.\\d+)? *[kKMG]?(bps|b/s|bit/s)?$' };

/** A bit rate, converted to bit/s. */
export function rate(maximum = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const parse = (text: string) => checkInteger(parseRate(text), 'a bit rate', 0, maximum);
  return scalar('a bit rate', parse, { type: ['integer', 'string'], ...RATE_KEYWORDS });
}

/** An uplink and a downlink rate. A single value applies to both directions. */
export function rates(maximum?: number): z.ZodType<{ uplink?: number; downlink?: number }> {
  const directions = mapping({
    uplink: rate(maximum).optional().describe('From the UE, such as 64k or 1.5 Mbit/s'),
    downlink: rate(maximum).optional().describe('To the UE, such as 64k or 1.5 Mbit/s'),
  });
  const spread = (value: unknown) => (typeof value === 'object' ? value : { uplink: value, downlink: value });
  return z.preprocess(spread, directions).meta({ type: ['object', 'integer', 'string'], ...RATE_KEYWORDS });
}

export const logLevel = keyword(LOG_LEVELS).optional().describe('The least level that is logged');

export const imsi = scalar('an IMSI', parseImsi, { type: 'string', pattern: '^\\d{6,15}$' });

function parseImsi(text: string): string {
  if (!/^\d{6,15}$/.test(text))
    throw new InputError(`${quote(text)} is not an IMSI, which has 6 to 15 digits`);
  // No mobile country code starts with 1 (ITU-T E.212). Thirteen digits that do are an IMSI of the test
  // network 001 that lost its leading zeros by being stored as a number.
  if (/^1\d{12}$/.test(text)) throw new InputError(`it has lost its leading zeros: write "00${text}"`);
  return text;
}

/** In milliseconds. */
export function duration(least = 0): z.ZodType<number> {
  const parse = (text: string) => {
    const milliseconds = parseDuration(text);
    if (milliseconds >= least && milliseconds <= MAX_TIMER_DELAY) return milliseconds;
    throw new InputError(`it must be from ${least < 1000 ? `${least}ms` : `${least / 1000}s`} to 24 days`);
  };
  return scalar('a duration', parse, { type: 'string', pattern: '^\\d+(\\.\\d+)? *(ms|s|min|h|d)$' });
}

/** The key `admin` in the two servers' files. */
export const adminFields = mapping({
  listen: endpoint.describe('ADDRESS:PORT'),
  tokenFile: filePath.optional().describe('Holds the token, which is needed off loopback'),
});

export type AdminConfiguration = z.output<typeof adminFields>;

/** Resolves `tokenFile`, which is written relative to the configuration file, to an absolute path. */
export function resolveTokenPath(
  admin: AdminConfiguration | undefined,
  file: string,
): AdminConfiguration | undefined {
  return admin && { ...admin, tokenFile: admin.tokenFile && resolve(dirname(file), admin.tokenFile) };
}
