// Bundles what would otherwise load as hundreds of small files, which is most of a short command's time.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { build } from 'esbuild';

const { dependencies, imports } = JSON.parse(readFileSync('package.json', 'utf8'));
const bundledPackages = new Set();

async function bundle(options) {
  const { metafile } = await build({ bundle: true, format: 'esm', legalComments: 'none', metafile: true, ...options });
  for (const input of Object.keys(metafile.inputs)) {
    const folder = /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0];
    if (folder) bundledPackages.add(folder);
  }
}

/** Replaces one compiled module. Of the dependencies and `#` imports, it takes in only those that are `included`. */
function bundleModule(module, included = [], plugins = []) {
  const outdir = `dist/${dirname(module)}`;
  rmSync(`${outdir}/chunks`, { recursive: true, force: true });
  return bundle({
    entryPoints: [`${module}.ts`],
    outdir,
    plugins,
    platform: 'node',
    // Less to parse, and names stay for stack traces.
    minifyWhitespace: true,
    lineLimit: 200,
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    external: Object.keys({ ...dependencies, ...imports }).filter((name) => !included.includes(name)),
    // CommonJS code in an ES module has no `require` for Node's own modules.
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
  });
}

/** A command's action stays the file that it was, and loads only when the command runs. */
const leaveActionsOut = {
  name: 'leave-actions-out',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      if (kind !== 'dynamic-import') return undefined;
      return { external: true, path: `./${relative('apps/cli/src', join(resolveDir, path)).replaceAll(sep, '/')}` };
    }),
};

const SELF_CONTAINED = [
  '@stdlib/math-base-special-gammainc',
  '@stdlib/math-base-special-gammaln',
  'ml-matrix',
  'pure-rand',
  'yaml',
];
const LIBRARIES = ['analysis', 'api', 'audit', 'disclosure', 'estimation', 'formula', 'protocol', 'report', 'tables'];
for (const library of [...LIBRARIES, 'common']) {
  await bundleModule(`libs/${library}/src/index`, SELF_CONTAINED);
}
// These share no schema with other code. `#common` stays outside, so that its error classes are the ones that are caught.
for (const program of ['apps/cli/src/fit/fit', 'apps/coordinator/src/fitting/worker']) {
  await bundleModule(program, [...SELF_CONTAINED, 'zod', ...LIBRARIES.map((library) => `#${library}`)]);
}
await bundleModule('apps/cli/src/main', ['commander'], [leaveActionsOut]);

await bundle({
  entryPoints: ['apps/dashboard/src/main.tsx', 'apps/dashboard/src/styles/main.css'],
  entryNames: 'dashboard',
  outdir: 'dist/apps/dashboard',
  tsconfig: 'apps/dashboard/tsconfig.json',
  // The rest of the protocol needs Node. A page uses only its types.
  alias: { '#protocol': './libs/protocol/src/models.ts' },
  minify: true,
  target: 'es2022',
});

const holders = new Map();
for (const folder of [...bundledPackages].sort()) {
  const files = readdirSync(folder).filter((name) => /^(licen[cs]e|notice)/i.test(name));
  const text = files.map((name) => readFileSync(`${folder}/${name}`, 'utf8')).join('\n');
  holders.set(text, [...(holders.get(text) ?? []), folder.replace(/^.*node_modules\//, '')]);
}
const notices = [...holders].map(([text, names]) => `${names.join('\n')}\n\n${text}`);
writeFileSync('dist/bundled-licences.txt', notices.join(`\n${'='.repeat(80)}\n\n`));
