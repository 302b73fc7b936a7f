import { printable } from '../../net/text.js';

type Content = Markup | string | number | undefined | readonly Content[];

/** What `html` made, and so may stand in a page as it is. */
export interface Markup {
  readonly markup: string;
}

/** A template in which every value is text, unless it is such a template itself. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return { markup: parts.reduce((markup, part, index) => markup + render(values[index - 1]) + part) };
}

function render(content: Content): string {
  if (typeof content === 'object') return 'markup' in content ? content.markup : content.map(render).join('');
  return printable(String(content ?? '')).replace(/[&<>"']/g, (found) => `&#${found.charCodeAt(0)};`);
}
