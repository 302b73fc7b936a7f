// The parts of self-contained HTML reports: an escaping template, the page frame and axis ticks.

import { printable } from './text.js';

type Content = Markup | string | number | undefined | readonly Content[];

/** HTML that the `html` template has already escaped, and that is safe to insert into a page. */
export interface Markup {
  readonly markup: string;
}

/** A template tag that HTML-escapes every interpolated value, except those that are already `Markup`. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return { markup: parts.reduce((markup, part, index) => markup + render(values[index - 1]) + part) };
}

function render(content: Content): string {
  if (typeof content === 'object') return 'markup' in content ? content.markup : content.map(render).join('');
  return printable(String(content ?? '')).replace(/[&<>"']/g, (found) => `&#${found.charCodeAt(0)};`);
}

/**
 * The style that all reports share, in a light and a dark theme. A page's own style may use its variables.
 */
const BASE_STYLE = html`
:root { color-scheme: light dark; --ink: #1c2430; --faint: #5c6878; --rule: #cfd6df; --paper: #fff;
  --shade: #f1f4f8; --good: #0b7a53; --bad: #c2331f }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e9f0; --faint: #9aa6b6; --rule: #3b4553;
  --paper: #14181f; --shade: #1e252f; --good: #4cc79a; --bad: #ff8672 } }
body { max-width: 68rem; margin: 0 auto; padding: 1rem 1.25rem 3rem; font: 15px/1.45 system-ui, sans-serif;
  color: var(--ink); background: var(--paper); overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin-bottom: .5rem }
h2 { font-size: 1.15rem; margin: 2rem 0 .25rem }
.verdict { margin: .75rem 0; padding: .5rem .75rem; border-left: 4px solid; background: var(--shade);
  font-weight: 600 }
`;

/** A whole page that loads nothing and runs no script. Its title is also its heading. */
export function page({ title, style, body }: { title: string; style?: Markup; body: Markup }): string {
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${BASE_STYLE}${style}</style>
<h1>${title}</h1>
${body}
</html>
`.markup;
}

/**
 * The ticks of a chart's axis from zero to at least `highest`, in at most `steps` steps of 1, 2 or 5 × 10ⁿ.
 */
export function ticksUpTo(highest: number, steps: number): number[] {
  const power = 10 ** Math.floor(Math.log10(highest / steps));
  const step = power * ([1, 2, 5].find((factor) => factor * power * steps >= highest) ?? 10);
  return Array.from({ length: Math.ceil(highest / step) + 1 }, (_, index) => index * step);
}
