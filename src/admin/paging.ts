import { z } from 'zod';

const MAX_LIMIT = 1000;

/** In milliseconds. Signalling shares the thread, so a page ends early rather than take longer. */
const MAX_PAGE_TIME = 3;

/** However slow the machine, a page does not end before it has so many plain items, or their equal. */
const MIN_PAGE_WEIGHT = 100;

/** To spread into a list's query. */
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
 * `entries` come by rising position, and for a long list they start at the cursor. If an item keeps its
 * position for life, as in `IndexedPool`, a walk through the pages meets it once, whatever else comes and goes.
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
