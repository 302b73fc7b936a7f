import { serveCase } from '../apart.js';
import { timeTurns } from './measure.js';

await serveCase(timeTurns);
