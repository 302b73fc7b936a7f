import { packetChart } from './chart.js';
import { sequenceDiagram } from './diagram.js';
import { html } from './markup.js';
import type { Recording } from './recording.js';

export interface ReportText {
  readonly title: string;
  /** Sentences on what was run against what. */
  readonly setting: readonly string[];
  readonly verdict: string;
  readonly hasPassed: boolean;
}

const STYLE = html`
:root { color-scheme: light dark; --ink: #1c2430; --faint: #5c6878; --rule: #cfd6df; --paper: #fff;
  --shade: #f1f4f8; --passed: #0b7a53; --dropped: #c2331f }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e9f0; --faint: #9aa6b6; --rule: #3b4553;
  --paper: #14181f; --shade: #1e252f; --passed: #4cc79a; --dropped: #ff8672 } }
body { max-width: 68rem; margin: 0 auto; padding: 1rem 1.25rem 3rem; font: 15px/1.45 system-ui, sans-serif;
  color: var(--ink); background: var(--paper); overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin-bottom: .5rem }
h2 { font-size: 1.15rem; margin: 2rem 0 .25rem }
h3 { font-size: .9rem; margin: 0; padding: .3rem .5rem; background: var(--shade) }
p, time, .label, .sip { color: var(--faint) }
p { margin: .25rem 0 }
.wire, .lane b { color: var(--ink) }
.passed { color: var(--passed) }
.dropped { color: var(--dropped) }
.verdict { margin: .75rem 0; padding: .5rem .75rem; border-left: 4px solid; background: var(--shade); font-weight: 600 }
.lane { margin: .6rem 0 0; font-size: .85rem }
.lane span { margin-left: .5rem }
svg { display: block; width: 100%; overflow: visible; fill: var(--faint); font-size: 12px }
line { stroke: currentColor; stroke-width: 2 }
.axis { color: var(--rule); stroke-width: 1 }
.row { display: grid; grid-template-columns: 42% 58%; font-size: .85rem }
summary { cursor: pointer }
summary:hover { background: var(--shade) }
.parties { position: sticky; top: 0; z-index: 1; padding: .5rem 0; background: var(--paper) }
.parties div { display: grid; grid-template-columns: repeat(5, 20%); text-align: center; white-space: nowrap }
.rung { position: relative; min-height: 1.1rem; background: linear-gradient(90deg, transparent calc(50% - 1px),
  var(--rule) 0 calc(50% + 1px), transparent 0) 0 0 / 20% 100% }
.rung i { position: absolute; top: 50%; left: calc(10% + var(--start) * 20%); width: calc(var(--span) * 20%);
  height: 0; border-top: 2px solid; translate: 0 -50% }
.rung .sip { border-top-style: dotted }
.rung .passed, .rung .dropped { border-top-width: 4px }
.rung i::after { content: ""; position: absolute; top: -6px; border: 5px solid transparent }
.rung .passed::after { top: -9px; border-width: 7px }
.rung .right::after { right: -2px; border-left: 10px solid; border-right: 0 }
.rung .left::after { left: -2px; border-right: 10px solid; border-left: 0 }
.rung i.dropped::after { content: "×"; top: -2px; border: 0; font: bold 26px/0 sans-serif; margin: 0 -9px }
.label { padding: .15rem 0 }
time { margin-right: .4rem; font-variant-numeric: tabular-nums }
pre { margin: .25rem 0; padding: .5rem; font-size: .78rem; white-space: pre-wrap; border: 1px solid var(--rule) }
@media (max-width: 44rem) { .row { grid-template-columns: 100% } .label { order: -1; padding-bottom: 0 } }
`;

/** One page that loads nothing and runs no script. */
export function reportPage(recording: Recording, { title, setting, verdict, hasPassed }: ReportText): string {
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${STYLE}</style>
<h1>${title}</h1>
${setting.map((sentence) => html`<p>${sentence}</p>`)}
<p class="verdict ${hasPassed ? 'passed' : 'dropped'}">${verdict}</p>
<h2>Packets over time</h2>
${packetChart(recording)}
<h2>Messages</h2>
${sequenceDiagram(recording)}
</html>
`.markup;
}
