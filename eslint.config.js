import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import typescript from 'typescript-eslint';

const numerics = ['common', 'protocol', 'tables', 'formula', 'estimation'];
const services = [...numerics, 'analysis', 'audit', 'api', 'queue', 'network'];

/** What each project may import. */
const allowedImports = {
  common: [],
  estimation: ['common'],
  protocol: ['common'],
  tables: ['common', 'protocol'],
  formula: ['common', 'protocol', 'tables'],
  analysis: numerics,
  disclosure: [...numerics, 'analysis'],
  simulation: [...numerics, 'analysis', 'disclosure'],
  audit: ['common', 'protocol', 'analysis'],
  report: ['common', 'protocol'],
  library: [...numerics, 'analysis', 'disclosure', 'audit', 'report'],
  api: ['common', 'protocol', 'audit'],
  queue: ['common', 'protocol', 'postgres'],
  postgres: ['common', 'network'],
  network: ['common'],
  migrations: [],
  'site-agent': [...services, 'disclosure'],
  coordinator: [...services, 'report', 'migrations', 'postgres'],
  dashboard: ['common', 'protocol', 'api', 'report'],
  cli: [...services, 'disclosure', 'simulation', 'report', 'postgres', 'coordinator', 'site-agent'],
};

const browserGlobals =
  'close closed document event history length location name open origin parent self status stop top window'.split(' ');

const tests = ['**/*.spec.ts', '**/testing/**', 'test/**'];

export default typescript.config(
  { ignores: ['dist', '.nx', '.tributary', '.cache'] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    files: ['**/*.js'],
    languageOptions: {
      globals: {
        Buffer: 'readonly',
        console: 'readonly',
        performance: 'readonly',
        process: 'readonly',
        URL: 'readonly',
      },
    },
  },
  {
    rules: {
      eqeqeq: 'error',
      // Nest modules are empty classes that carry a decorator.
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
    },
  },
  {
    // Preact's types declare the browser's globals everywhere, so the compiler would accept a stray `name` or `status`.
    files: ['{apps,libs,migrations}/**/*.{ts,tsx}'],
    ignores: ['apps/dashboard/**', ...tests],
    rules: { 'no-restricted-globals': ['error', ...browserGlobals] },
  },
  {
    files: ['{apps,libs,migrations}/**/*.{ts,tsx}'],
    ignores: tests,
    plugins: { '@nx': nx },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@nx/enforce-module-boundaries': [
        'error',
        {
          // The command line loads each command's libraries only when that command runs.
          checkDynamicDependenciesExceptions: ['#.*'],
          depConstraints: Object.entries(allowedImports).map(([project, allowed]) => ({
            sourceTag: `scope:${project}`,
            onlyDependOnLibsWithTags: allowed.map((name) => `scope:${name}`),
          })),
        },
      ],
    },
  },
);
