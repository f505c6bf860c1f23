import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';

const manifest = createRequire(import.meta.url).resolve('tributary-stats/package.json');

/** The folder of the installed package, which holds `dist`, `examples` and `infra`. */
export const PACKAGE_ROOT = dirname(manifest);

export const SOFTWARE_VERSION = (JSON.parse(readFileSync(manifest, 'utf8')) as { version: string }).version;
