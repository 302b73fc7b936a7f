import { z } from 'zod';

export const health = z
  .object({
    status: z.literal('ok'),
    role: z.enum(['ggsn', 'pdf']),
    version: z.string(),
    startedAt: z.iso.datetime(),
  })
  .meta({ id: 'Health' });

export type Health = z.output<typeof health>;
