import { html, type Markup } from '../../base/markup.js';
import { type Entry, PARTIES, type Timed } from './entries.js';
import { arrowOf } from './ladder.js';
import type { Recording } from './recording.js';

/** The sequence diagram. Its labels are HTML, so that they wrap on a narrow screen. */
export function sequenceDiagram({ entries }: Recording): Markup {
  const names = Object.values(PARTIES).map((name) => html`<b>${name}</b>`);
  return html`<p>Dotted arrows are SIP, which the AF is told of. Thick ones are user packets.
Times are in seconds. Choose a message to see its content.</p>
<div class="row parties"><div>${names}</div></div>
${entries.map(row)}`;
}

function row(entry: Timed<Entry>): Markup {
  if (entry.kind === 'heading') return html`<h3>${entry.text}</h3>\n`;
  const { from, to, style, name, synopsis } = arrowOf(entry);
  const arrow = html`<span class="rung"><i class="${style} ${from < to ? 'right' : 'left'}"
style="--start:${Math.min(from, to)};--span:${Math.abs(from - to)}"></i></span>`;
  const label = html`<span class="label"><time>${(entry.time / 1000).toFixed(3)}</time>
<b class="${style}">${name}</b> ${synopsis}</span>`;
  if (entry.kind === 'burst' || entry.content.length === 0)
    return html`<div class="row">${arrow}${label}</div>\n`;
  const content = entry.content.map((line) => html`${line}\n`);
  return html`<details><summary class="row">${arrow}${label}</summary><pre>${content}</pre></details>\n`;
}
