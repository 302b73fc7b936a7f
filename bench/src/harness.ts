import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { basename } from 'node:path';
import type { Readable, Writable } from 'node:stream';

/** A process that answers each line with a line and sleeps in between. */
export class Harness {
  readonly #name: string;
  readonly #process: ChildProcessByStdio<Writable, Readable, null>;
  readonly #lines: AsyncIterator<string>;

  constructor(program: string, words: readonly string[], log: 'inherit' | 'ignore' = 'inherit') {
    this.#name = basename(program);
    this.#process = spawn(program, words, { stdio: ['pipe', 'pipe', log] });
    // If it dies, `read` says so.
    this.#process.stdin.on('error', () => {});
    this.#lines = linesOf(this.#process.stdout);
  }

  /** Zero if it could not be started. */
  get pid(): number {
    return this.#process.pid ?? 0;
  }

  async read(): Promise<string> {
    const { done, value } = await this.#lines.next();
    if (done) throw new Error(`the ${this.#name} harness ended without an answer`);
    return value;
  }

  ask(...words: readonly (string | number)[]): Promise<string> {
    this.#process.stdin.write(`${words.join(' ')}\n`);
    return this.read();
  }

  close(): void {
    this.#process.kill();
  }
}

/** node:readline searches a line again for each chunk of it, which takes minutes for a million frames. */
async function* linesOf(stream: Readable): AsyncGenerator<string> {
  let line = '';
  for await (const chunk of stream.setEncoding('utf8') as AsyncIterable<string>) {
    const [rest, ...starts] = chunk.split('\n');
    line += rest;
    for (const start of starts) {
      yield line;
      line = start;
    }
  }
}
