import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import { CacheLine } from '../../dist/engine/layout.js';
import { Heap } from '../../dist/engine/table/heap.js';
import { TableFullError } from '../../dist/index.js';

const LINES = 768;

/** A heap beside a model of it: one flag for each line. */
class CheckedHeap {
  heap = new Heap(new Int32Array(LINES * CacheLine.words));
  taken = Array.from({ length: LINES }, (_, line) => line === 0);

  allocate(lines) {
    const block = this.heap.allocate(lines);
    assert.ok(this.#wordsOf(block).every((word) => word === 0));
    this.#wordsOf(block).fill(block.position);
    this.#mark(block, true);
    return block;
  }

  free(block) {
    assert.ok(this.#wordsOf(block).every((word) => word === block.position));
    this.heap.free(block);
    this.#mark(block, false);
  }

  /** What a buddy allocator promises: an aligned, free power of two is found, outside the reserve. */
  mustFit(lines) {
    const size = 2 ** Math.ceil(Math.log2(lines));
    const isFree = (start) => start + size <= LINES && !this.taken.slice(start, start + size).includes(true);
    const hasRoom = this.heap.usedLines + lines <= (LINES * 15) / 16;
    return hasRoom && this.taken.some((_, line) => line % size === 0 && isFree(line));
  }

  #wordsOf({ position, lines }) {
    return this.heap.words.subarray(position, position + lines * CacheLine.words);
  }

  #mark({ position, lines }, isTaken) {
    const first = position / CacheLine.words;
    assert.deepEqual(this.taken.slice(first, first + lines), Array(lines).fill(!isTaken));
    this.taken.fill(isTaken, first, first + lines);
    assert.equal(this.heap.usedLines, this.taken.filter(Boolean).length);
  }
}

test('blocks are zeroed, never overlap, and merge again when freed', (t) => {
  const sizes = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 140 }));
  const step = fc.oneof(
    { weight: 3, arbitrary: fc.record({ lines: sizes }) },
    { weight: 2, arbitrary: fc.record({ victim: fc.nat() }) },
  );
  let refusals = 0;
  const property = fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
    const checked = new CheckedHeap();
    const blocks = [];
    for (const { lines, victim } of steps) {
      try {
        if (lines !== undefined) blocks.push(checked.allocate(lines));
        else if (blocks.length > 0) checked.free(...blocks.splice(victim % blocks.length, 1));
      } catch (error) {
        if (!(error instanceof TableFullError) || checked.mustFit(lines)) throw error;
        refusals++;
      }
    }
    for (const block of blocks) checked.free(block);
    for (const lines of [256, 256, 128, 64]) checked.allocate(lines);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  t.true(refusals > 0);
});

test('the last sixteenth is kept for removals', (t) => {
  const { heap } = new CheckedHeap();
  for (let line = 1; line < 720; line++) heap.allocate(1);
  t.throws(() => heap.allocate(1), { instanceOf: TableFullError });
  heap.useReserve = true;
  for (let line = 720; line < LINES; line++) heap.allocate(1);
  t.throws(() => heap.allocate(1), { instanceOf: TableFullError });
});
