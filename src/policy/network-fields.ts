import type { z } from 'zod';
import { parseAddress, parseEndpoint } from '../net/address.js';
import { parseDscp } from '../net/dscp.js';
import { parseDuration } from '../net/duration.js';
import { InputError } from '../net/errors.js';
import { LOG_LEVELS } from '../net/log.js';
import { parsePrefix } from '../net/prefix.js';
import { parseRate } from '../net/rate.js';
import { quote } from '../net/text.js';
import { keyword, mapping, scalar } from './fields.js';

// The values that several kinds of file share.

/** The longest that Node's timers can wait. */
const MAX_DURATION = 2 ** 31 - 1;

export const address = scalar('an IP address', parseAddress);

export const endpoint = scalar('an address and a port', parseEndpoint);

/** A bare IPv6 address means its /64. */
export const prefix = scalar('a prefix', (text) => parsePrefix(text, 64));

export const dscp = scalar('a DSCP', parseDscp);

export const rate = scalar('a bit rate', parseRate);

export const rates = mapping({ uplink: rate.optional(), downlink: rate.optional() });

export const logLevel = keyword(LOG_LEVELS);

export const imsi = scalar('an IMSI', (text) => {
  if (/^\d{6,15}$/.test(text)) return text;
  throw new InputError(`${quote(text)} is not an IMSI, which has 6 to 15 digits`);
});

/** In milliseconds. */
export function duration(least = 0): z.ZodType<number> {
  return scalar('a duration', (text) => {
    const milliseconds = parseDuration(text);
    if (milliseconds >= least && milliseconds <= MAX_DURATION) return milliseconds;
    throw new InputError(`it must be from ${least < 1000 ? `${least}ms` : `${least / 1000}s`} to 24 days`);
  });
}
