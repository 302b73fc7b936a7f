import { isDeepStrictEqual } from 'node:util';
import type { ReloadReport } from '../admin/reload.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';

/** Runs a server's reloads one at a time, and logs what comes of each. */
export class Reloader {
  readonly #reload: () => Promise<ReloadReport>;
  readonly #log: Log;
  #last: Promise<unknown> = Promise.resolve();
  /** The queued reload. It has not read the files yet, so all requests made before it starts can share it. */
  #waiting: Promise<ReloadReport> | undefined;

  constructor(reload: () => Promise<ReloadReport>, log: Log) {
    this.#reload = reload;
    this.#log = log;
  }

  request(): Promise<ReloadReport> {
    this.#waiting ??= this.#last.then(() => this.#run());
    this.#last = this.#waiting.catch(() => {});
    return this.#waiting;
  }

  async #run(): Promise<ReloadReport> {
    this.#waiting = undefined;
    try {
      const report = await this.#reload();
      const { needsRestart } = report;
      this.#log.info(report, 'reloaded');
      if (needsRestart.length > 0)
        this.#log.warn({ needsRestart }, 'these settings take effect only at a restart');
      return report;
    } catch (error) {
      this.#log.error({ why: messageOf(error) }, 'the reload is refused');
      throw error;
    }
  }
}

/** The keys, as the file spells them, whose values differ. Those of `sections` are compared one by one. */
export function changedKeys(before: object, after: object, sections: readonly string[]): string[] {
  const flatten = (settings: object) =>
    new Map<string, unknown>(
      Object.entries(settings).flatMap(([key, value]): [string, unknown][] =>
        sections.includes(key)
          ? Object.entries(value ?? {}).map(([inner, setting]) => [`${key}.${inner}`, setting])
          : [[key, value]],
      ),
    );
  const [old, fresh] = [flatten(before), flatten(after)];
  const keys = new Set([...old.keys(), ...fresh.keys()]);
  return [...keys].filter((key) => !isDeepStrictEqual(old.get(key), fresh.get(key))).sort();
}
