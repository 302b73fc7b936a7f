import { z } from 'zod';
import { parseAddress } from '../../net/address.js';
import type { Pdf } from '../../pdf/pdf.js';
import type { Session } from '../../pdf/session.js';
import { ApiError } from '../errors.js';
import { intersection, pageQuery } from '../paging.js';
import { parsedText } from '../route.js';

const octets = (description: string) =>
  z
    .string()
    .regex(/^(0x)?([\da-fA-F]{2})+$/, 'it must be pairs of hexadecimal digits')
    .describe(description)
    .transform((text) => Buffer.from(text.replace('0x', ''), 'hex'));

const id = z
  .string()
  .regex(/^[\da-f]{16}$/, "a session's id has 16 hexadecimal digits")
  .describe("The session's `id`");

export const sessionPath = z.strictObject({ id });

export const searchQuery = z.strictObject({
  address: parsedText("The UE's address, or for IPv6 any in its /64", parseAddress).optional(),
  icid: z
    .string()
    .describe('The IMS charging identifier, as text')
    .transform((text) => Buffer.from(text))
    .optional(),
  icidHex: octets('The same, in hexadecimal').optional(),
  gcid: octets("The Charging ID of one of the session's bearers, in hexadecimal").optional(),
  sessionId: z.string().describe('The Diameter Session-Id').optional(),
  id: id.optional(),
  ...pageQuery,
});

/** Each criterion is looked up in an index. */
export function findSessions(pdf: Pdf, search: z.output<typeof searchQuery>): Iterable<[number, Session]> {
  const { sessions } = pdf;
  const matches: Iterable<Session>[] = [
    ...sessions.matches(search),
    ...sessions.matches({ icid: search.icidHex }),
  ];
  if (search.id !== undefined) matches.push([sessions.withId(search.id) ?? []].flat());
  if (search.sessionId !== undefined) matches.push([pdf.findDiameterSession(search.sessionId) ?? []].flat());
  return matches.length > 0 ? intersection(matches) : sessions.from(search.cursor);
}

export function sessionAt({ sessions }: Pdf, id: string): Session {
  const session = sessions.withId(id);
  if (session === undefined) throw new ApiError('not-found', `no session has the id ${id}`);
  return session;
}
