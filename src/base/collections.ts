// General containers, and helpers for objects in which an `undefined` value means an absent key.

/**
 * An array in which an item keeps its index until it is removed, so that a paged listing can resume at an
 * index.
 */
export class IndexedPool<Item> {
  readonly #items: (Item | undefined)[] = [];
  readonly #free: number[] = [];

  /** Returns the item's index. The indices of removed items are reused. */
  add(item: Item): number {
    const position = this.#free.pop() ?? this.#items.length;
    this.#items[position] = item;
    return position;
  }

  remove(position: number): void {
    this.#items[position] = undefined;
    this.#free.push(position);
  }

  *from(start = 0): Generator<[position: number, item: Item]> {
    for (let position = start; position < this.#items.length; position++) {
      const item = this.#items[position];
      if (item !== undefined) yield [position, item];
    }
  }
}

/** The entries that an interner keeps: more than the GSN addresses or QoS profiles usually in use at once. */
const CAPACITY = 1024;

/**
 * Returns a function that gives one shared object for each key, so that many contexts with the same value
 * hold one copy. Callers must not modify the values. The cache is emptied when full, which bounds its memory.
 */
export function createInterner<Value>(make: (key: string) => Value): (key: string) => Value {
  const values = new Map<string, Value>();
  return (key) => {
    const known = values.get(key);
    if (known !== undefined) return known;
    if (values.size >= CAPACITY) values.clear();
    const value = make(key);
    values.set(key, value);
    return value;
  };
}

/** A copy without the `undefined` properties, so that spreading it over another object erases nothing. */
export function omitUndefined<Fields extends object>(fields: Fields): Fields {
  const kept: Partial<Fields> = {};
  for (const key in fields) if (fields[key] !== undefined) kept[key] = fields[key];
  return kept as Fields;
}

/**
 * A copy of `base` with `changes` applied. Unlike with a spread, an `undefined` change keeps the base value.
 */
export function overlay<Values extends object>(base: Values, changes: Partial<Values> = {}): Values {
  const result = { ...base };
  for (const key in changes) result[key] = changes[key] ?? result[key];
  return result;
}
