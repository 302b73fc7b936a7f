import { setImmediate } from 'node:timers/promises';

/** In milliseconds: how long a reload works before signalling gets its turn. */
export const SLICE = 2;

export async function inSlices<Item>(items: Iterable<Item>, action: (item: Item) => void): Promise<void> {
  let deadline = performance.now() + SLICE;
  for (const item of items) {
    action(item);
    if (performance.now() < deadline) continue;
    await setImmediate();
    deadline = performance.now() + SLICE;
  }
}
