/** A collection whose items keep their positions for life, so that a listing can resume from one. */
export class IndexedPool<Item> {
  readonly #items: (Item | undefined)[] = [];
  readonly #free: number[] = [];

  /** Gives the item's position, which may have been another's. */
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

/** More than the GSNs or QoS profiles that are usually in use at once. */
const CAPACITY = 1024;

/** Lets equal values, which nobody changes, be one object. It starts afresh when it is full. */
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

// Objects in which a key without a value means the same as no key.

/** Without the keys that have no value, so that spreading an update over its base erases nothing. */
export function omitUndefined<Fields extends object>(fields: Fields): Fields {
  const kept: Partial<Fields> = {};
  for (const key in fields) if (fields[key] !== undefined) kept[key] = fields[key];
  return kept as Fields;
}

/** Unlike a spread, it lets no `undefined` displace a value. */
export function overlay<Values extends object>(base: Values, changes: Partial<Values> = {}): Values {
  const result = { ...base };
  for (const key in changes) result[key] = changes[key] ?? result[key];
  return result;
}
