import { z } from 'zod';

const MAX_LIMIT = 1000;

/**
 * The time allowed for building one page, in milliseconds. Signalling shares the thread, so a page is cut
 * short.
 */
const MAX_PAGE_TIME = 3;

/**
 * The time limit applies only once a page has this weight, so a slow machine still progresses. An item weighs
 * 1 by default.
 */
const MIN_PAGE_WEIGHT = 100;

/** The paging parameters, to be spread into the query schema of each list route. */
export const pageQuery = {
  limit: z.coerce.number().int().min(1).max(MAX_LIMIT).default(100).describe('The most items to give'),
  cursor: z
    .string()
    .regex(/^\d{1,15}$/, 'it must be the "next" of an earlier page')
    .describe('The `next` of the page before')
    .transform(Number)
    .optional(),
};

export interface Page<Item> {
  readonly items: Item[];
  readonly next?: string;
}

export function pageSchema<Item>(item: z.ZodType<Item>): z.ZodType<Page<Item>> {
  return z.object({
    items: z.array(item),
    next: z.string().optional().describe('The cursor of the next page. Only its absence marks the end'),
  });
}

/**
 * Builds one page of a list. `entries` must be in ascending order of position, and for a long list should
 * start at the cursor. If items keep their positions, as in `IndexedPool`, a client that follows the cursors
 * sees each remaining item exactly once, even while others are added and removed.
 */
export function pageOf<Entry, Item>(
  entries: Iterable<readonly [position: number, entry: Entry]>,
  { limit, cursor = 0 }: { readonly limit: number; readonly cursor?: number },
  view: (entry: Entry) => Item,
  weightOf: (entry: Entry) => number = () => 1,
): Page<Item> {
  const deadline = performance.now() + MAX_PAGE_TIME;
  const items: Item[] = [];
  let weight = 0;
  for (const [position, entry] of entries) {
    if (position < cursor) continue;
    const isLate = weight >= MIN_PAGE_WEIGHT && performance.now() > deadline;
    if (items.length === limit || isLate) return { items, next: String(position) };
    items.push(view(entry));
    weight += weightOf(entry);
  }
  return { items };
}

/** The entries for `pageOf` that are in every one of the lists. */
export function intersection<Item extends { readonly position: number }>(
  lists: readonly Iterable<Item>[],
): [number, Item][] {
  const [first, ...others] = lists.map((list) => new Set(list));
  return [...first]
    .filter((item) => others.every((other) => other.has(item)))
    .sort((one, other) => one.position - other.position)
    .map((item) => [item.position, item]);
}
