import type { IcidView } from '../schemas.js';
import { byId, element } from './dom.js';

// The pieces of which both servers' pages are made.

type Fact = string | false | undefined;

export function joined(...facts: Fact[]): string {
  return facts.filter(Boolean).join(' · ');
}

export function line(...facts: Fact[]): HTMLElement {
  return element('p', '', joined(...facts));
}

export function icidLine({ text, hex }: IcidView): HTMLElement {
  return line(`ICID ${text ?? hex}`);
}

export function showSummary(identity: string, tiles: readonly Node[]): void {
  byId('identity', HTMLElement).textContent = identity;
  byId('summary', HTMLElement).replaceChildren(...tiles);
}

export function tile(name: string, value: string, detail: string, isAlarming = false): HTMLElement {
  return element(
    'div',
    isAlarming ? 'drop' : '',
    element('dt', '', name),
    element('dd', '', element('b', 'figure', value), element('small', '', detail)),
  );
}

/** One item of a list, with its name and description in the first column and its rows in the second. */
export function entry(
  name: string,
  kind: string,
  about: readonly Node[],
  rows: readonly Node[],
): HTMLElement {
  const heading = element('h3', '', `${name} `, element('small', '', kind));
  return element('article', '', element('div', '', heading, ...about), element('div', '', ...rows));
}

export function row(badge: string, tone: string, ...cells: Node[]): HTMLElement {
  return element('div', 'rule', element('span', `badge ${tone}`, badge), ...cells);
}
