import { z } from 'zod';

// Response schemas that both servers share. The browser page imports these types, so do not import Node
// modules.

export const unsigned = z.number().int().min(0);

export const direction = z.enum(['downlink', 'uplink']);

export const perDirection = <Value extends z.ZodType>(value: Value) =>
  z.object({ downlink: value, uplink: value });

export const gateStatus = z.enum(['open', 'closed']);

export const icid = z
  .object({ hex: z.string(), text: z.string().optional().describe('If it is UTF-8') })
  .meta({ id: 'Icid' });

export type IcidView = z.output<typeof icid>;

export const health = z
  .object({
    status: z.literal('ok'),
    role: z.enum(['ggsn', 'pdf']),
    version: z.string(),
    startedAt: z.iso.datetime(),
  })
  .meta({ id: 'Health' });

export type Health = z.output<typeof health>;
