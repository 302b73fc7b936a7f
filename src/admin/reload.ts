import { z } from 'zod';
import { type Route, route } from './route.js';
import { unsigned } from './schemas.js';

export const reloadReport = z
  .object({
    ues: z
      .object({ added: unsigned, changed: unsigned, removed: unsigned, unchanged: unsigned })
      .optional()
      .describe("What became of a GGSN's static UEs, each known by its addresses"),
    needsRestart: z.array(z.string()).describe('The changed settings that are not in force'),
  })
  .meta({ id: 'Reload' });

export type ReloadReport = z.output<typeof reloadReport>;

export function reloadRoute(reload: () => Promise<ReloadReport>): Route {
  return route({
    name: 'reload',
    method: 'POST',
    url: '/v1/reload',
    summary: "Reads the server's files again. It answers once they are in force, or refuses them whole",
    response: reloadReport,
    handle: reload,
  });
}
