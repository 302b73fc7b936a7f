import { fetchApi } from './api.js';
import { byId, element, notice, onSubmit } from './dom.js';

const PAGE_SIZE = 20;

export interface ListOptions<Item> {
  /** The last part of the list's API path, which is also the id of its HTML section. */
  readonly name: string;
  readonly title: string;
  /** The label of each parameter by which it may be searched. */
  readonly criteria: Readonly<Record<string, string>>;
  view(item: Item): Node;
}

/** One page of a list, with the search and the buttons that choose it. */
export class PagedList<Item> {
  readonly #options: ListOptions<Item>;
  readonly #items = element('div', 'items');
  readonly #previous = element('button', '', 'Previous');
  readonly #next = element('button', '', 'Next');
  readonly #pages = element('nav', 'pages', this.#previous, this.#next);
  #search: Record<string, string> = {};
  /** The cursors of the pages from the second to the current one. "Previous" removes the last. */
  #cursors: string[] = [];
  #nextCursor: string | undefined;
  /** Numbers the requests, so that a slow response cannot overwrite a newer one. */
  #requests = 0;

  constructor(options: ListOptions<Item>) {
    this.#options = options;
    this.#pages.hidden = true;
    const heading = element('div', 'heading', element('h2', '', options.title), this.#searchForm());
    byId(options.name, HTMLElement).append(heading, this.#items, this.#pages);
    this.#previous.addEventListener('click', () => this.#showPage(this.#cursors.slice(0, -1)));
    this.#next.addEventListener('click', () => this.#showPage(this.#cursors.concat(this.#nextCursor ?? [])));
  }

  /** Reloads the current page, unless the user has selected text in it, which reloading would deselect. */
  async refresh(): Promise<void> {
    const selection = getSelection();
    if (selection?.type !== 'Range' || !this.#items.contains(selection.anchorNode))
      await this.#showPage(this.#cursors);
  }

  #searchForm(): HTMLElement {
    const choices = Object.entries(this.#options.criteria).map(([name, label]) => new Option(label, name));
    const criterion = Object.assign(element('select', '', ...choices), { ariaLabel: 'Search by' });
    const input = Object.assign(element('input', ''), {
      type: 'search',
      spellcheck: false,
      ariaLabel: 'Search for',
    });
    const form = element('form', '', criterion, input, element('button', '', 'Find'));
    onSubmit(form, () => {
      const wanted = input.value.trim();
      this.#search = wanted === '' ? {} : { [criterion.value]: wanted };
      void this.#showPage([]);
    });
    return form;
  }

  async #showPage(cursors: string[]): Promise<void> {
    const request = ++this.#requests;
    if (cursors !== this.#cursors) this.#nextCursor = undefined;
    this.#cursors = cursors;
    const { nodes, next } = await this.#load(cursors.at(-1));
    if (request !== this.#requests) return;
    this.#items.replaceChildren(...nodes);
    this.#nextCursor = next;
    this.#previous.disabled = cursors.length === 0;
    this.#next.disabled = next === undefined;
    this.#pages.hidden = this.#previous.disabled && this.#next.disabled;
  }

  async #load(cursor: string | undefined): Promise<{ nodes: Node[]; next?: string }> {
    const { name, view } = this.#options;
    const query = new URLSearchParams({ ...this.#search, ...(cursor && { cursor }), limit: `${PAGE_SIZE}` });
    try {
      const { items, next } = await fetchApi<{ items: Item[]; next?: string }>(`${name}?${query}`);
      const nothing = query.size > 1 ? `No ${name} match.` : `There are no ${name} yet.`;
      return { nodes: items.length > 0 ? items.map(view) : [element('p', 'empty', nothing)], next };
    } catch (error) {
      return { nodes: [notice(error)] };
    }
  }
}
