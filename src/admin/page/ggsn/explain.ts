import type { ExplanationView } from '../../ggsn/schemas.js';
import { fetchApi } from '../api.js';
import { byId, element, notice } from '../dom.js';

const HEADLINES = { forward: 'Forwarded', drop: 'Dropped', skip: 'Handed to the control plane' } as const;

export async function showExplanation(): Promise<void> {
  const packet = byId('packet', HTMLInputElement).value;
  const nodes = await fetchApi<ExplanationView>('explain', { packet }).then(nodesOf, (error) => [
    notice(error),
  ]);
  byId('explanation', HTMLElement).replaceChildren(...nodes);
}

function nodesOf({ direction, verdict, reason, steps }: ExplanationView): Node[] {
  return [
    element(
      'p',
      `notice ${verdict}`,
      `${HEADLINES[verdict]} on the ${direction}${reason ? `: ${reason}` : ''}`,
    ),
    element('ol', '', ...steps.map((step) => element('li', '', step))),
  ];
}
