import { z } from 'zod';

/** The `code` of each error, with its HTTP status. */
const ERROR_STATUS = {
  'bad-request': 400,
  unauthorised: 401,
  forbidden: 403,
  'not-found': 404,
  'method-not-allowed': 405,
  conflict: 409,
  'too-large': 413,
  'unsupported-media-type': 415,
  internal: 500,
  'not-enforced': 502,
  unavailable: 503,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

export const errorBody = z
  .object({
    error: z.object({
      code: z.enum(Object.keys(ERROR_STATUS) as ErrorCode[]),
      message: z.string().describe('The cause, for people to read'),
    }),
  })
  .meta({ id: 'Error' });

/** An error response of the API. Throwing an `InputError` has the same effect as the code `bad-request`. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly code: ErrorCode;
  readonly headers: Readonly<Record<string, string>>;

  constructor(code: ErrorCode, message: string, headers: Readonly<Record<string, string>> = {}) {
    super(message);
    this.code = code;
    this.headers = headers;
  }

  toResponse(): Response {
    const { code, message, headers } = this;
    const body: z.input<typeof errorBody> = { error: { code, message } };
    return Response.json(body, { status: ERROR_STATUS[code], headers });
  }
}
