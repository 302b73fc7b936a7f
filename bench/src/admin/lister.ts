// Lists every context for each line that it reads, and answers with their number. It has a process to itself,
// so that reading the pages does not delay the Echo Requests that are timed meanwhile.
import { createInterface } from 'node:readline';
import { requestAdmin } from '../../../dist/admin/client.js';
import { context } from '../../../dist/admin/ggsn/schemas.js';
import { type Page, pageSchema } from '../../../dist/admin/paging.js';
import { parseEndpoint } from '../../../dist/net/address.js';

const server = { listen: parseEndpoint(process.argv[2]) };
const schema = pageSchema(context.pick({ teid: true }));

console.log('ready');
for await (const _ of createInterface({ input: process.stdin })) {
  const teids = new Set<number>();
  for (let cursor: string | undefined = '0'; cursor !== undefined; ) {
    const path = `/v1/contexts?limit=1000&cursor=${cursor}`;
    const page: Page<{ teid: number }> = await requestAdmin(server, path, schema);
    for (const { teid } of page.items) teids.add(teid);
    cursor = page.next;
  }
  console.log(teids.size);
}
