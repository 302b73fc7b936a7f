import { html, page } from '../../base/markup.js';
import { packetChart } from './packet-chart.js';
import type { Recording } from './recording.js';
import { sequenceDiagram } from './sequence-diagram.js';

export interface ReportText {
  readonly title: string;
  /** Sentences on what was run against what. */
  readonly setting: readonly string[];
  readonly verdict: string;
  readonly hasPassed: boolean;
}

const STYLE = html`
h3 { font-size: .9rem; margin: 0; padding: .3rem .5rem; background: var(--shade) }
p, time, .label, .sip { color: var(--faint) }
p { margin: .25rem 0 }
.wire, .lane b { color: var(--ink) }
.passed { color: var(--good) }
.dropped { color: var(--bad) }
.phases { position: relative; height: 1.5rem; margin-top: .6rem; font-size: .8rem; line-height: 1.5rem }
.phases span { position: absolute; box-sizing: border-box; border-left: 2px solid var(--rule); text-indent: .25rem;
  overflow: hidden; white-space: nowrap; text-overflow: ellipsis; background: var(--shade) }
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
.rung { position: relative; min-height: 1.1rem; background: linear-gradient(90deg,
  transparent calc(50% - 1px), var(--rule) 0 calc(50% + 1px), transparent 0) 0 0 / 20% 100% }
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
pre { margin: .25rem 0; padding: .5rem; font-size: .78rem; white-space: pre-wrap;
  border: 1px solid var(--rule) }
@media (max-width: 44rem) { .row { grid-template-columns: 100% } .label { order: -1; padding-bottom: 0 }
  .parties { font-size: .75rem } }
`;

export function reportPage(recording: Recording, { title, setting, verdict, hasPassed }: ReportText): string {
  const body = html`${setting.map((sentence) => html`<p>${sentence}</p>`)}
<p class="verdict ${hasPassed ? 'passed' : 'dropped'}">${verdict}</p>
<h2>Packets over time</h2>
${packetChart(recording)}
<h2>Messages</h2>
${sequenceDiagram(recording)}`;
  return page({ title, style: STYLE, body });
}
