import type { StatusView } from '../../pdf/schemas.js';
import { poll } from '../poll.js';
import { extendCharts } from './charts.js';
import { peers } from './peers.js';
import { sessions } from './sessions.js';
import { summarise } from './summary.js';

await poll<StatusView>((status, before) => {
  summarise(status);
  extendCharts(status, before);
  return Promise.all([peers.refresh(), sessions.refresh()]);
});
