import { serveCase } from '../apart.js';
import { timeRates } from './rates.js';

await serveCase(timeRates);
