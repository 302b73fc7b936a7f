import { fetchApi } from './api.js';
import { byId } from './dom.js';

/** In milliseconds. */
const INTERVAL = 1000;

/** Fetches and shows the server's status every `INTERVAL`, and shows a warning while that fails. */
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
