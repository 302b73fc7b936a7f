import { z } from 'zod';

export type JsonSchema = z.core.JSONSchema.BaseSchema;

/**
 * Exports a file's schema as JSON Schema draft 7, which editors support best. It lists only the canonical
 * spelling of each key, although the reader accepts others.
 */
export function toJsonSchema(file: z.ZodType, title: string): JsonSchema {
  const { $schema, properties, ...rest } = z.toJSONSchema(file, { target: 'draft-7', io: 'input' });
  const own = { type: 'string', description: 'The path of this schema, for editors' };
  const schema = { $schema, title, ...rest, properties: { $schema: own, ...properties } };
  return JSON.parse(JSON.stringify(schema), (_, part: unknown) => allowSingleItem(part));
}

/**
 * Lets a list of scalars be written as a single item. The reader allows this for mappings too, but an `anyOf`
 * there would make an editor's errors inside the mapping vague.
 */
function allowSingleItem(part: unknown): unknown {
  const { description, ...list }: JsonSchema = Object(part);
  if (list.type !== 'array' || 'properties' in Object(list.items)) return part;
  return { description, anyOf: [list.items, list] };
}
