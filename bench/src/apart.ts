// Runs each case in a process of its own, so that none inherits another's heap or what the JIT compiler
// learned from it.
import { fileURLToPath } from 'node:url';
import { InputError, messageOf } from '../../dist/base/errors.js';
import { Harness } from './harness.js';

/** A million filters are held three times over: as text, in the engine, and as the peers' rules. */
const HEAP_MEBIBYTES = 8192;

type Outcome<Result> = { readonly result: Result } | { readonly error: string; readonly isBadInput: boolean };

/** `script` is a module that calls `serveCase`. */
export async function runApart<Result>(script: URL, one: { name: string }, options: object): Promise<Result> {
  const nodeFlags = ['--expose-gc', `--max-old-space-size=${HEAP_MEBIBYTES}`];
  const child = new Harness(process.execPath, [
    ...nodeFlags,
    fileURLToPath(script),
    JSON.stringify([one, options]),
  ]);
  try {
    const outcome: Outcome<Result> = JSON.parse(await child.read());
    if ('result' in outcome) return outcome.result;
    throw outcome.isBadInput ? new InputError(outcome.error) : new Error(`${one.name}: ${outcome.error}`);
  } finally {
    child.close();
  }
}

export async function serveCase<Case, Options, Result>(
  run: (one: Case, options: Options) => Promise<Result>,
): Promise<void> {
  const [one, options]: [Case, Options] = JSON.parse(process.argv[2]);
  const outcome: Outcome<Result> = await run(one, options).then(
    (result) => ({ result }),
    (error: unknown) => ({ error: messageOf(error), isBadInput: error instanceof InputError }),
  );
  console.log(JSON.stringify(outcome));
}
