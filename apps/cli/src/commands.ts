import type { Command } from 'commander';
import { registerAudit } from './audit/command.js';
import { registerCheck } from './check/command.js';
import { registerDemo } from './demo/command.js';
import { registerEvaluate } from './evaluate/command.js';
import { registerFit } from './fit/command.js';
import { registerForecast } from './forecast/command.js';
import { registerInit } from './init/command.js';
import { registerPredict } from './predict/command.js';
import { registerRemote } from './remote/command.js';
import { registerRun } from './run/command.js';
import { registerServe } from './serve/command.js';
import { registerSimulate } from './simulate/command.js';
import { registerSite } from './site/command.js';
import { registerSummarize } from './summarize/command.js';
import { registerVerify } from './verify/command.js';

/**
 * In the order of `--help`. Each `command.ts` only declares arguments and imports its action when it runs, so that
 * `tributary fit` never loads server code.
 */
export const COMMANDS: ((program: Command) => void)[] = [
  registerDemo,
  registerInit,
  registerFit,
  registerRun,
  registerCheck,
  registerForecast,
  registerPredict,
  registerEvaluate,
  registerSummarize,
  registerServe,
  registerSite,
  registerRemote,
  registerVerify,
  registerAudit,
  registerSimulate,
];
