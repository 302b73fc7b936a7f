import type { StatusView } from '../schemas.js';
import { ask } from './api.js';
import { extendCharts } from './charts.js';
import { ContextList } from './contexts.js';
import { byId, onSubmit } from './dom.js';
import { showExplanation } from './explain.js';
import { showSummary } from './summary.js';

/** In milliseconds. */
const INTERVAL = 1000;

const contexts = new ContextList();
const fault = byId('fault', HTMLElement);

async function poll(before?: StatusView): Promise<void> {
  let status: StatusView | undefined;
  try {
    status = await ask<StatusView>('status');
    showSummary(status);
    extendCharts(status, before);
    await contexts.refresh();
    fault.hidden = true;
  } catch (error) {
    fault.textContent = `${error instanceof Error ? error.message : error} What is shown is out of date.`;
    fault.hidden = false;
  }
  setTimeout(() => poll(status), INTERVAL);
}

onSubmit('explain', showExplanation);
await poll();
