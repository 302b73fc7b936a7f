import { z } from 'zod';
import { parseDuration } from '../../base/clock.js';
import { InputError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { quote } from '../../base/text.js';
import { DROP_CODES, SKIP_CODES, VerdictCode } from '../../engine/verdicts.js';
import type { Ggsn } from '../../ggsn/ggsn.js';
import { Trace } from '../../ggsn/trace/trace.js';
import { DIRECTIONS } from '../../net/filter.js';
import { ApiError } from '../errors.js';
import { mediaRoute, parsedText, type Route } from '../route.js';
import { searchQuery, teidText } from './search.js';

const MAX_TRACES = 4;
const MAX_DURATION = parseDuration('24h');

const VERDICTS = new Map([
  ['forward', [VerdictCode.forward]],
  ['drop', Object.values(DROP_CODES)],
  ['skip', Object.values(SKIP_CODES)],
  ...Object.entries({ ...DROP_CODES, ...SKIP_CODES }).map(([name, code]): [string, number[]] => [
    name,
    [code],
  ]),
]);

const integerParameter = (minimum: number, maximum: number, defaultValue: number, description: string) =>
  z.coerce.number().int().min(minimum).max(maximum).default(defaultValue).describe(description);

const traceQuery = z.strictObject({
  ...searchQuery.pick({ address: true, imsi: true }).shape,
  context: z.string().describe("A context's name").optional(),
  teid: teidText("The TEID on which a context's uplink arrives").optional(),
  direction: z.enum(DIRECTIONS).optional(),
  verdict: parsedText('Verdicts or reasons, joined by commas', parseVerdicts).prefault('forward,drop,skip'),
  count: integerParameter(1, 1e9, 100_000, 'It ends after this many packets'),
  duration: parsedText('It ends after this time, of 24h at most', parseLimitedDuration).prefault('10min'),
  snapLength: integerParameter(1, 65_535, 65_535, 'The most octets to keep of a packet'),
  buffer: integerParameter(2 ** 16, 2 ** 26, 2 ** 23, 'The octets that may wait for the reader'),
});

/** The packet trace. It is a POST so that a link on another site cannot start a trace. */
export function traceRoute(ggsn: Ggsn, log: Log): Route {
  const traces = new Set<Trace>();
  return mediaRoute({
    name: 'trace',
    method: 'POST',
    url: '/v1/trace',
    summary: 'Streams the chosen packets as pcapng, each with its verdict as a comment',
    query: traceQuery,
    mediaType: 'application/x-pcapng',
    handle({ query, signal }) {
      const { address, imsi, context, teid, verdict: codes } = query;
      if ([address, imsi, context, teid].filter((given) => given !== undefined).length > 1)
        throw new InputError('give only one of address, imsi, context and teid');
      if (traces.size === MAX_TRACES)
        throw new ApiError('conflict', `${MAX_TRACES} traces are running already`);
      const trace = new Trace({ ...query, codes }, ggsn);
      const leave = () => {
        trace.end('its reader left');
        traces.delete(trace);
      };
      traces.add(trace);
      signal.addEventListener('abort', leave);
      if (signal.aborted) leave();
      trace.run(log).catch((error) => log.error({ why: messageOf(error) }, 'a trace failed'));
      return new ReadableStream({
        async pull(controller) {
          const chunk = await trace.read();
          if (chunk !== undefined) controller.enqueue(chunk);
          else if (traces.delete(trace)) controller.close();
        },
        cancel: leave,
      });
    },
  });
}

/** Converts a comma-separated list of verdicts and reasons to a bit mask indexed by `VerdictCode`. */
function parseVerdicts(text: string): number {
  const codes = text.split(',').flatMap((name) => {
    const named = VERDICTS.get(name);
    if (named !== undefined) return named;
    throw new InputError(`${quote(name)} is not one of ${[...VERDICTS.keys()].join(', ')}`);
  });
  return codes.reduce((bits, code) => bits | (1 << code), 0);
}

function parseLimitedDuration(text: string): number {
  const duration = parseDuration(text);
  if (duration > MAX_DURATION) throw new InputError('a trace lasts 24h at most');
  return duration;
}
