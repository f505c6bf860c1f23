import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const { paths } = JSON.parse(readFileSync(new URL('tsconfig.base.json', import.meta.url), 'utf8')).compilerOptions;
const alias = Object.entries(paths).map(([name, [source]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: fileURLToPath(new URL(source, import.meta.url)),
}));

/** The simulation and the tests that start processes go first, so that none is left running alone at the end. */
class LongFirst extends BaseSequencer {
  async sort(files) {
    const folder = fileURLToPath(new URL('test', import.meta.url)).replaceAll('\\', '/');
    const rank = ({ moduleId }) =>
      /\/simulate\.spec\.ts$|\/test\/r\//.test(moduleId) ? 2 : Number(moduleId.startsWith(folder));
    return (await super.sort(files)).sort((a, b) => rank(b) - rank(a));
  }
}

export default defineConfig({
  resolve: { alias },
  test: {
    include: ['{apps,libs,test}/**/*.spec.ts'],
    globalSetup: 'test/servers/shared-postgres.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // One more than CI's cores, since tests of outages and deadlines spend their time waiting.
    maxWorkers: 3,
    sequence: { sequencer: LongFirst },
    // No test mocks a module, and loading the server again for each file is slow.
    isolate: false,
    // Tests trust only their own certificates, and reading others slows the start of every process.
    env: { NODE_EXTRA_CA_CERTS: '' },
  },
});
