import type { StatusView } from '../../ggsn/schemas.js';
import { byId, onSubmit } from '../dom.js';
import { poll } from '../poll.js';
import { extendCharts } from './charts.js';
import { contexts } from './contexts.js';
import { showExplanation } from './explain.js';
import { summarise } from './summary.js';

onSubmit(byId('explain', HTMLFormElement), showExplanation);
await poll<StatusView>((status, before) => {
  summarise(status);
  extendCharts(status, before);
  return contexts.refresh();
});
