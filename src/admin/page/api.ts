/** In milliseconds. */
const TIMEOUT = 5000;

/** A POST if there is a body. It rejects with the server's own words for a refusal. */
export async function fetchApi<Answer>(path: string, body?: object): Promise<Answer> {
  // Without any credentials that the page's own address holds, since `fetch` refuses those.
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
