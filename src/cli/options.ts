import { InvalidArgumentError, Option } from 'commander';
import { InputError } from '../base/errors.js';
import { LOG_LEVELS } from '../base/log.js';
import { parseInteger } from '../base/validation.js';
import { loadAddon } from '../engine/addon.js';
import type { EngineName } from '../engine/api.js';
import { MAX_WORKERS } from '../engine/enforcer.js';
import { type Endpoint, parseEndpoint } from '../net/address.js';
import type { GiPort } from '../userplane/interfaces.js';
import { printMessage } from './console.js';

const MAX_SECONDS = 3600;

/** Adapts one of our parsers to commander, which then names the flag in the message. */
export function parsedBy<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
    }
  };
}

/** Like `parsedBy`, for a flag that may be given several times. */
export function repeated<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, parsedBy(parse)(text)];
}

/** Parses a flag that is a whole number. */
export function count(what: string, minimum: number, maximum: number): (text: string) => number {
  return parsedBy((text) => parseInteger(text, what, minimum, maximum));
}

export function parseGiUdp(text: string): GiPort {
  const ends = text.split('=').map((end) => parseEndpoint(end));
  if (ends.length !== 2) throw new InputError('write both ends, as in 127.0.0.1:5000=127.0.0.1:5001');
  return { listen: ends[0], peer: ends[1] };
}

export function formatOption(choices: readonly string[] = ['table', 'jsonl']): Option {
  return new Option('--format <name>', 'the output format').choices(choices).default('table');
}

export function logOption(): Option {
  return new Option('--log <level>', 'the least level to log (default: info)').choices(LOG_LEVELS);
}

export function engineOption(description = 'the classifier (default: the best available)'): Option {
  return new Option('--engine <name>', description).choices(['native', 'ts', 'reference']);
}

export function workersOption(description = 'the number of worker threads'): Option {
  return new Option('--workers <count>', description).argParser(
    count('the number of workers', 1, MAX_WORKERS),
  );
}

export function secondsOption(description: string): Option {
  return new Option('--seconds <seconds>', description).argParser(parsedBy(parseSeconds));
}

function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (seconds > 0 && seconds <= MAX_SECONDS) return seconds;
  throw new InputError(`the time must be above 0 and at most ${MAX_SECONDS} seconds`);
}

/** The engine asked for, or else the best available. Says so if that is not the native one. */
export function chooseEngine(asked: EngineName | undefined): EngineName {
  if (asked !== undefined) return asked;
  if (loadAddon() !== undefined) return 'native';
  printMessage('the native addon is not available, so the TypeScript engine serves');
  return 'ts';
}

export interface AdminFlags {
  readonly admin?: Endpoint;
  readonly adminTokenFile?: string;
}

export function adminOption(description = 'serve the admin API there (default: off)'): Option {
  return new Option('--admin <address:port>', description).argParser(parsedBy((text) => parseEndpoint(text)));
}

export function adminTokenOption(): Option {
  return new Option('--admin-token-file <file>', "the admin API's token (default: $SBLP_GATE_ADMIN_TOKEN)");
}
