import { html, type Markup, ticksUpTo } from '../../base/markup.js';
import { countArrived, type Entry, streamNameOf, type Timed } from './entries.js';
import type { Recording } from './recording.js';

/** The number of steps on the time axis. A step is at least a millisecond. */
const AXIS_STEPS = 6;

/** Each packet is a mark at the time when it was sent, in the lane of its flow and direction. */
export function packetChart({ entries }: Recording): Markup {
  const bursts = entries.filter((entry) => entry.kind === 'burst');
  if (bursts.length === 0) return html`<p>No user packets were sent.</p>`;
  const duration = entries[entries.length - 1].time;
  const xPosition = (time: number) => `${((100 * time) / duration).toFixed(2)}%`;
  const lanes = [...new Set(bursts.map(streamNameOf))].map((lane) => {
    const own = bursts.filter((burst) => streamNameOf(burst) === lane);
    const probes = own.flatMap((burst) => burst.probes);
    const passed = own.reduce((sum, burst) => sum + countArrived(burst), 0);
    const marks = probes.map(({ sentAt, arrivedOn }) => {
      const [style, end] = arrivedOn === undefined ? ['dropped', 32] : ['passed', 2];
      return html`<line class="${style}" x1="${xPosition(sentAt)}" x2="${xPosition(sentAt)}" y1="17" y2="${end}"/>`;
    });
    return html`<p class="lane"><b>${lane}</b> <span class="passed">${passed} passed</span>
<span class="dropped">${probes.length - passed} dropped</span></p>
<svg class="marks" height="34" aria-hidden="true"><line class="axis" x2="100%" y1="17" y2="17"/>
${marks}</svg>`;
  });
  const times = ticksUpTo(Math.max(duration, AXIS_STEPS), AXIS_STEPS).filter((time) => time <= duration);
  const ticks = times.map(
    (time) => html`<line class="axis" x1="${xPosition(time)}" x2="${xPosition(time)}" y2="5"/>
<text x="${xPosition(time)}" y="18" text-anchor="middle">${time / 1000} s</text>`,
  );
  return html`<p>Each mark is one packet: above the line if it arrived, and below if it did not.</p>
${phaseStrip(entries, xPosition)}${lanes}<svg height="22" aria-hidden="true">${ticks}</svg>`;
}

/** Draws each scenario heading as a bar, from its start to the last burst of packets under it. */
function phaseStrip(entries: readonly Timed<Entry>[], xPosition: (time: number) => string): Markup {
  const phases: { name: string; start: number; end?: number }[] = [];
  for (const entry of entries) {
    if (entry.kind === 'heading') phases.push({ name: entry.text, start: entry.time });
    else if (entry.kind === 'burst' && phases.length > 0) phases[phases.length - 1].end = entry.time;
  }
  const labels = phases.flatMap(({ name, start, end }) =>
    end === undefined
      ? []
      : html`<span title="${name}" style="left: ${xPosition(start)}; width: ${xPosition(end - start)}">${name}</span>`,
  );
  return labels.length > 0 ? html`<div class="phases">${labels}</div>` : html``;
}
