import type { Command } from 'commander';
import { addModelArguments } from './options.js';

export function registerPredict(program: Command): void {
  addModelArguments(program.command('predict'))
    .description("print each patient's prediction as CSV, from a result alone")
    .option('--time-column <name>', "the column that holds each patient's own time")
    .option('--linear', 'give the linear predictor')
    .option('--id <name>', 'a column to carry into the output')
    .action(async (result, data, options) => (await import('./predict.js')).printPredictions(result, data, options));
}
