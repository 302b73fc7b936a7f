// The tests that take too long for `npm test`. `npm run test:long` runs them.
import { readFileSync } from 'node:fs';

const { ava } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));

export default { ...ava, files: ['test/{guides,release}/*.test.js'], concurrency: 1 };
