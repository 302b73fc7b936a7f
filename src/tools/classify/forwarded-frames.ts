import type { Link } from '../../capture/frame.js';
import type { CaptureWriter } from '../../capture/writer.js';
import type { Outcome } from './outcomes.js';
import type { FoundFrame } from './packet-finder.js';
import { Queue } from './queue.js';

/** Writes the forwarded frames in their order. An outer fragment waits for the verdict on its G-PDU. */
export class ForwardedFrames {
  readonly #writer: CaptureWriter;
  readonly #waiting = new Queue<FoundFrame>();
  readonly #forwardedGPdus = new WeakSet<FoundFrame>();
  #firstLink: Link | undefined;

  constructor(writer: CaptureWriter) {
    this.#writer = writer;
  }

  add(frames: readonly FoundFrame[], outcomes: readonly Outcome[]): void {
    this.#firstLink ??= frames[0].frame.link;
    for (const [index, found] of frames.entries()) {
      const isForwarded = outcomes[index].verdict.verdict === 'forward';
      if (isForwarded && found.completedBy !== undefined) this.#forwardedGPdus.add(found);
      if (isForwarded || found.completedBy !== undefined) this.#waiting.push(found);
    }
    this.#writeUpTo(frames[frames.length - 1].number);
  }

  finish(): void {
    this.#writer.finish(this.#firstLink);
  }

  #writeUpTo(lastClassified: number): void {
    for (let first = this.#waiting.first; first !== undefined; first = this.#waiting.first) {
      const { frame, completedBy } = first;
      if (completedBy !== undefined && completedBy.number > lastClassified) return;
      if (completedBy === undefined || this.#forwardedGPdus.has(completedBy)) this.#writer.write(frame);
      this.#waiting.dropFirst();
    }
  }
}
