import { z } from 'zod';
import { parseInteger } from '../../base/validation.js';
import type { ContextModel, UeModel } from '../../engine/model/model.js';
import type { Ggsn } from '../../ggsn/ggsn.js';
import { parseAddress } from '../../net/address.js';
import { intersection, pageQuery } from '../paging.js';
import { parsedText } from '../route.js';

export const teidText = (description: string) =>
  parsedText(`${description}, in decimal or after 0x`, (text) => parseInteger(text, 'a TEID', 0, 0xffffffff));

export const searchQuery = z.strictObject({
  imsi: z
    .string()
    .regex(/^\d{1,15}$/, 'an IMSI has up to 15 digits')
    .optional(),
  address: parsedText("An address within one of the UE's prefixes", parseAddress).optional(),
  teid: teidText("One of the GGSN's own TEIDs, for data or for control").optional(),
  name: z.string().describe("A context's name").optional(),
  ...pageQuery,
});

type Search = z.output<typeof searchQuery>;

export function findContexts(ggsn: Ggsn, search: Search): Iterable<[number, ContextModel]> {
  const { directory } = ggsn.engine;
  const matches = matchesOf(ggsn, search);
  if (search.address) matches.push(directory.ueAt(search.address)?.contexts ?? []);
  return matches.length > 0 ? intersection(matches) : directory.contexts.from(search.cursor);
}

export function findUes(ggsn: Ggsn, search: Search): Iterable<[number, UeModel]> {
  const { directory } = ggsn.engine;
  const matches = matchesOf(ggsn, search).map((contexts) => contexts.map(({ ue }) => ue));
  if (search.address) matches.push([directory.ueAt(search.address) ?? []].flat());
  return matches.length > 0 ? intersection(matches) : directory.ues.from(search.cursor);
}

/** One list of matching contexts for each search criterion except the address. Each is an index look-up. */
function matchesOf({ engine, connections }: Ggsn, { imsi, teid, name }: Search): (readonly ContextModel[])[] {
  const matches: ContextModel[][] = [];
  if (imsi !== undefined) matches.push(connections.ofSubscriber(imsi).map(({ enforced }) => enforced));
  if (name !== undefined) matches.push([engine.contextNamed(name) ?? []].flat());
  if (teid !== undefined)
    matches.push([engine.contextWithTeid(teid) ?? [], connections.withTeid(teid)?.ue.contexts ?? []].flat());
  return matches;
}
