import type { ContextView, GateView } from '../schemas.js';
import { ask } from './api.js';
import { byId, element, notice, onSubmit } from './dom.js';
import { bitRate, brief } from './format.js';

const PAGE_SIZE = 20;

/** One page of contexts, with the search and the buttons that choose it. */
export class ContextList {
  readonly #holder = byId('contexts', HTMLElement);
  readonly #previous = byId('previous', HTMLButtonElement);
  readonly #next = byId('next', HTMLButtonElement);
  #search: Record<string, string> = {};
  /** Of each page from the second to the one shown. */
  #cursors: string[] = [];
  #nextCursor: string | undefined;
  /** So that a slow answer does not overwrite a later one. */
  #requests = 0;

  constructor() {
    onSubmit('search', () => {
      const wanted = byId('wanted', HTMLInputElement).value.trim();
      this.#search = wanted === '' ? {} : { [byId('criterion', HTMLSelectElement).value]: wanted };
      void this.#turnTo([]);
    });
    this.#previous.addEventListener('click', () => this.#turnTo(this.#cursors.slice(0, -1)));
    this.#next.addEventListener('click', () => this.#turnTo(this.#cursors.concat(this.#nextCursor ?? [])));
  }

  /** Waits while the user has some of its text selected. */
  async refresh(): Promise<void> {
    const selection = getSelection();
    if (selection?.type !== 'Range' || !this.#holder.contains(selection.anchorNode))
      await this.#turnTo(this.#cursors);
  }

  async #turnTo(cursors: string[]): Promise<void> {
    const request = ++this.#requests;
    if (cursors !== this.#cursors) this.#nextCursor = undefined;
    this.#cursors = cursors;
    const { nodes, next } = await this.#load(cursors.at(-1));
    if (request !== this.#requests) return;
    this.#holder.replaceChildren(...nodes);
    this.#nextCursor = next;
    this.#previous.disabled = cursors.length === 0;
    this.#next.disabled = next === undefined;
    byId('pages', HTMLElement).hidden = this.#previous.disabled && this.#next.disabled;
  }

  async #load(cursor: string | undefined): Promise<{ nodes: Node[]; next?: string }> {
    const query = new URLSearchParams({ ...this.#search, ...(cursor && { cursor }), limit: `${PAGE_SIZE}` });
    try {
      const { items, next } = await ask<{ items: ContextView[]; next?: string }>(`contexts?${query}`);
      const nothing = query.size > 1 ? 'No context matches.' : 'There are no contexts yet.';
      return { nodes: items.length > 0 ? items.map(contextRow) : [element('p', 'empty', nothing)], next };
    } catch (error) {
      return { nodes: [notice(error)] };
    }
  }
}

function contextRow(context: ContextView): HTMLElement {
  const { name, kind, addresses, apn, teid, trafficClass, charging, gates, gateCount, tft = [] } = context;
  const line = (...facts: (string | undefined)[]) => element('p', '', facts.filter(Boolean).join(' · '));
  const about = [
    element('h3', '', `${name} `, element('small', '', kind)),
    line(...addresses, apn && `APN ${apn}`, trafficClass),
    line(`TEID ${teid}`, charging && `GCID ${charging.gcid}`),
    ...(charging?.icids ?? []).map(({ text, hex }) => line(`ICID ${text ?? hex}`)),
  ];
  const filters =
    gates?.map(gateRow) ?? tft.map(({ filter }) => row('TFT', 'plain', element('code', '', filter)));
  if (gates && gateCount > gates.length) filters.push(line(`and ${gateCount - gates.length} more gates`));
  const totals = (['downlink', 'uplink'] as const).map((direction) => {
    const rate = context.policedRate[direction];
    const text = `${direction}${rate === undefined ? '' : `, up to ${bitRate(rate)}`}`;
    return row('total', 'plain', element('span', 'plain', text), context.traffic[direction]);
  });
  return element('article', '', element('div', '', ...about), element('div', '', ...filters, ...totals));
}

function gateRow({ status, filter, setAt, traffic }: GateView): HTMLElement {
  const text = element('code', '', filter);
  text.title = `${status} since ${new Date(setAt).toLocaleString('en-GB')}`;
  return row(status, status, text, traffic);
}

function row(badge: string, tone: string, text: Node, traffic?: GateView['traffic']): HTMLElement {
  const counts = traffic
    ? [
        element('span', 'count', `${brief(traffic.forwarded.packets)} forwarded`),
        element(
          'span',
          traffic.dropped.packets > 0 ? 'count lost' : 'count',
          `${brief(traffic.dropped.packets)} dropped`,
        ),
      ]
    : [];
  return element('div', 'rule', element('span', `badge ${tone}`, badge), text, ...counts);
}
