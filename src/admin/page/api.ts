/** In milliseconds. */
const TIMEOUT = 5000;

/** Calls the admin API, with POST if there is a body. On an error it rejects with the server's message. */
export async function fetchApi<Answer>(path: string, body?: object): Promise<Answer> {
  // The URL is rebuilt without the page's user name and password, because `fetch` rejects URLs that have
  // them.
  const response = await fetch(new URL(`v1/${path}`, location.origin + location.pathname), {
    method: body ? 'POST' : 'GET',
    headers: { 'content-type': 'application/json' },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT),
  }).catch(() => {
    throw new Error('The server does not answer.');
  });
  const content = await response.json();
  if (response.ok) return content;
  throw new Error(content.error.message.replace(/^(body|query)\.\w+: /, ''));
}
