import base from '../../vitest.config.js';

// Vitest only loads the TypeScript and reports a lost run. No time is asserted.
export default {
  ...base,
  test: {
    include: ['test/bench/pipeline.bench.ts'],
    testTimeout: 3_600_000,
    hookTimeout: 120_000,
    disableConsoleIntercept: true,
  },
};
