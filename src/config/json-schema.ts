import { z } from 'zod';

export type JsonSchema = z.core.JSONSchema.BaseSchema;

/** For editors, which know draft 7 best. It has one spelling of each key, where a file may use several. */
export function toJsonSchema(file: z.ZodType, title: string): JsonSchema {
  const { $schema, properties, ...rest } = z.toJSONSchema(file, { target: 'draft-7', io: 'input' });
  const own = { type: 'string', description: 'The path of this schema, for editors' };
  const schema = { $schema, title, ...rest, properties: { $schema: own, ...properties } };
  return JSON.parse(JSON.stringify(schema), (_, part: unknown) => allowSingleItem(part));
}

/** A lone mapping is read too, but a choice there would blur every error that an editor finds below it. */
function allowSingleItem(part: unknown): unknown {
  const { description, ...list }: JsonSchema = Object(part);
  if (list.type !== 'array' || 'properties' in Object(list.items)) return part;
  return { description, anyOf: [list.items, list] };
}
