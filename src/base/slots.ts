/** A collection whose items keep their positions for life, so that a listing can resume from one. */
export class Slots<Item> {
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
