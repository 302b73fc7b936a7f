import { z } from 'zod';
import { errorBody } from './errors.js';
import type { Route } from './route.js';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** OpenAPI 3.1, whose schemas are plain JSON Schema. A schema with an `id` becomes a component. */
export function describeApi(
  title: string,
  version: string,
  routes: readonly Route[],
): Record<string, unknown> {
  const schemas: Record<string, unknown> = {};

  function convert(schema: z.ZodType): JsonSchema {
    // Wrapping the schema in an object makes zod emit a `$ref` for one that has an `id`, instead of inlining
    // it.
    const text = JSON.stringify(z.toJSONSchema(z.object({ schema }), { io: 'input' }));
    const { $defs, properties } = JSON.parse(text.replaceAll('"#/$defs/', '"#/components/schemas/'));
    Object.assign(schemas, $defs);
    return properties.schema;
  }

  function parameters(place: 'path' | 'query', schema: z.ZodType | undefined) {
    const { properties = {}, required = [] } = schema ? convert(schema) : {};
    return Object.entries(properties).map(([name, property]) => {
      const { description, ...rest } = property as JsonSchema;
      return { name, in: place, description, required: required.includes(name), schema: rest };
    });
  }

  const content = (mediaType: string, schema?: z.ZodType) => ({
    [mediaType]: schema ? { schema: convert(schema) } : {},
  });

  const paths: Record<string, Record<string, unknown>> = {};
  const listed = routes.filter(({ isUnlisted }) => !isUnlisted);
  for (const { name, method, url, summary, path, query, body, status, answer } of listed) {
    paths[url] ??= {};
    paths[url][method.toLowerCase()] = {
      operationId: name,
      summary,
      parameters: [...parameters('path', path), ...parameters('query', query)],
      requestBody: body && { required: true, content: content('application/json', body) },
      responses: {
        [status]: { description: 'Done', content: answer && content(answer.mediaType, answer.schema) },
        default: { description: 'Refused or failed', content: content('application/json', errorBody) },
      },
    };
  }
  return {
    openapi: '3.1.0',
    info: { title, version },
    security: [{ token: [] }, {}],
    paths,
    components: { schemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}
