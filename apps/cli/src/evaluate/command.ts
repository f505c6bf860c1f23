import type { Command } from 'commander';
import { addModelArguments } from '../predict/options.js';

export function registerEvaluate(program: Command): void {
  addModelArguments(program.command('evaluate'))
    .description("show how well a result's internal and integrated models predict some patients")
    .option('--weights <name>', 'the column of sampling weights')
    .option('--cluster <name>', 'the column of clusters')
    .option('--subset <condition>', 'the condition that a row must meet')
    .option('--report <file>', 'also write a self-contained page, with the calibration plot')
    .action(async (result, data, options) => (await import('./evaluate.js')).printEvaluation(result, data, options));
}
