import { fetchApi } from './api.js';
import { byId } from './dom.js';

/** In milliseconds. */
const INTERVAL = 1000;

/** Shows the server's status for as long as the page is open, and says so when it cannot. */
export async function poll<Status>(
  show: (status: Status, before: Status | undefined) => Promise<unknown>,
  before?: Status,
): Promise<void> {
  const fault = byId('fault', HTMLElement);
  let status: Status | undefined;
  try {
    status = await fetchApi<Status>('status');
    await show(status, before);
    fault.hidden = true;
  } catch (error) {
    fault.textContent = `${error instanceof Error ? error.message : error} What is shown is out of date.`;
    fault.hidden = false;
  }
  setTimeout(() => poll(show, status), INTERVAL);
}
