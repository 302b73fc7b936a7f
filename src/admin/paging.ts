import { z } from 'zod';

const MAX_LIMIT = 1000;

/** In milliseconds. Signalling shares the thread, so a page ends early rather than take longer. */
const MAX_PAGE_TIME = 3;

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
 * position for life, as in `Slots`, a walk through the pages meets it once, whatever else comes and goes.
 */
export function pageOf<Entry, Item>(
  entries: Iterable<readonly [position: number, entry: Entry]>,
  { limit, cursor = 0 }: { readonly limit: number; readonly cursor?: number },
  view: (entry: Entry) => Item,
): Page<Item> {
  const deadline = performance.now() + MAX_PAGE_TIME;
  const items: Item[] = [];
  for (const [position, entry] of entries) {
    if (position < cursor) continue;
    const isLate = items.length % 100 === 0 && items.length > 0 && performance.now() > deadline;
    if (items.length === limit || isLate) return { items, next: String(position) };
    items.push(view(entry));
  }
  return { items };
}
