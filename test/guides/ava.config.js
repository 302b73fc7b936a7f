// For `npm run test:guides`. The guides start servers and benchmarks, so `npm test` leaves them out.
export default { files: ['test/guides/*.test.js'], concurrency: 1, timeout: '3m' };
