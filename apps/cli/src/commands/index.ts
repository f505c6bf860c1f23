import type { Command } from 'commander';
import { registerAudit } from './audit.js';
import { registerCheck } from './check.js';
import { registerDemo } from './demo.js';
import { registerFit } from './fit.js';
import { registerRemote } from './remote.js';
import { registerRun } from './run.js';
import { registerServe } from './serve.js';
import { registerSimulate } from './simulate.js';
import { registerSite } from './site.js';
import { registerSummarize } from './summarize.js';
import { registerVerify } from './verify.js';

/**
 * In the order of `--help`. A file here only declares arguments and imports its action when it runs, so that
 * `tributary fit` never loads server code.
 */
export const COMMANDS: ((program: Command) => void)[] = [
  registerDemo,
  registerFit,
  registerRun,
  registerCheck,
  registerSummarize,
  registerServe,
  registerSite,
  registerRemote,
  registerVerify,
  registerAudit,
  registerSimulate,
];
