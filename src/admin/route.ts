import { z } from 'zod';
import { InputError, messageOf } from '../base/errors.js';
import { refuse } from '../config/fields.js';
import { formatPath } from '../config/path.js';
import { ApiError } from './errors.js';

/** The declaration of a route, from which both request validation and the OpenAPI description are derived. */
interface Declaration<Path = unknown, Query = unknown, Body = unknown> {
  /** OpenAPI's `operationId`. */
  readonly name: string;
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Such as `/v1/contexts/{teid}`. */
  readonly url: string;
  readonly summary: string;
  /** Omits the route from the OpenAPI description, as for the status page's files. */
  readonly isUnlisted?: boolean;
  /** Use `z.strictObject`, so that a misspelt key is refused rather than overlooked. */
  readonly path?: z.ZodType<Path>;
  readonly query?: z.ZodType<Query>;
  readonly body?: z.ZodType<Body>;
}

interface Input<Path, Query, Body> {
  readonly path: Path;
  readonly query: Query;
  readonly body: Body;
  /** Aborted if the client leaves. */
  readonly signal: AbortSignal;
}

export interface Route extends Declaration {
  readonly status: number;
  /** Absent if the answer has no body. */
  readonly answer?: { readonly mediaType: string; readonly schema?: z.ZodType };
  serve(request: Request, path: Readonly<Record<string, string>>): Promise<Response>;
}

const MAX_BODY_BYTES = 256 * 1024;

const NO_PARAMETERS = z.strictObject({});

/** A route that answers with JSON, or with 204 if it has no `response`. */
export function route<Path, Query, Body, Result = void>(
  declaration: Declaration<Path, Query, Body> & {
    readonly response?: z.ZodType<Result>;
    readonly status?: 200 | 201;
    handle(input: Input<Path, Query, Body>): NoInfer<Result | Promise<Result>>;
  },
): Route {
  const { response: schema, status = schema ? 200 : 204, handle } = declaration;
  return {
    ...declaration,
    status,
    answer: schema && { mediaType: 'application/json', schema },
    async serve(request, path) {
      const result = await handle(await readInput(declaration, request, path));
      return schema ? Response.json(result, { status }) : new Response(null, { status });
    },
  };
}

/** A route that answers with something other than JSON, whole or as a stream. */
export function mediaRoute<Path, Query, Body>(
  declaration: Declaration<Path, Query, Body> & {
    readonly mediaType: string;
    handle(input: Input<Path, Query, Body>): Promise<string> | ReadableStream<Uint8Array>;
  },
): Route {
  const { mediaType, handle } = declaration;
  return {
    ...declaration,
    status: 200,
    answer: { mediaType },
    async serve(request, path) {
      const content = await handle(await readInput(declaration, request, path));
      return new Response(content, { headers: { 'content-type': mediaType } });
    },
  };
}

/**
 * The schema of a string that `parse` converts. The message of its `InputError` is returned to the client.
 */
export function parsedText<T>(description: string, parse: (text: string) => T): z.ZodType<T, string> {
  return z
    .string()
    .describe(description)
    .transform((text, context) => {
      try {
        return parse(text);
      } catch (error) {
        if (error instanceof InputError) return refuse(context, error.message);
        throw error;
      }
    });
}

async function readInput<Path, Query, Body>(
  declaration: Declaration<Path, Query, Body>,
  request: Request,
  path: unknown,
): Promise<Input<Path, Query, Body>> {
  // A part without a schema has the type `unknown`.
  const check = <T>(part: string, schema: z.ZodType<T> | undefined, value: unknown) =>
    validate(part, schema ?? NO_PARAMETERS, value) as T;
  return {
    path: check('path', declaration.path, path),
    query: check('query', declaration.query, queryOf(request)),
    body: check('body', declaration.body, declaration.body ? await jsonOf(request) : {}),
    get signal() {
      return request.signal;
    },
  };
}

function validate(part: string, schema: z.ZodType, value: unknown): unknown {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new InputError(`${formatPath([part, ...path])}: ${message}`);
}

function queryOf({ url }: Request): Record<string, string> {
  const query = new Map<string, string>();
  for (const [name, value] of new URL(url).searchParams) {
    if (query.has(name)) throw new InputError(`query.${name}: it is given twice`);
    query.set(name, value);
  }
  return Object.fromEntries(query);
}

/**
 * Requires application/json to prevent cross-site requests: a browser sends that type to another origin only
 * after a CORS preflight, which this server never grants.
 */
async function jsonOf(request: Request): Promise<unknown> {
  if (!/^application\/json\s*(;|$)/i.test(request.headers.get('content-type') ?? ''))
    throw new ApiError('unsupported-media-type', 'the body must have "Content-Type: application/json"');
  const text = await textOf(request);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`body: it is not JSON: ${messageOf(error)}`);
  }
}

async function textOf({ body }: Request): Promise<string> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body?.values({ preventCancel: true }) ?? []) {
    length += chunk.length;
    if (length > MAX_BODY_BYTES)
      throw new ApiError('too-large', `a body may have ${MAX_BODY_BYTES} octets at most`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}
