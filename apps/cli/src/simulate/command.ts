import { InvalidArgumentError, type Command } from 'commander';
import type { SimulateOptions } from './simulate.js';

function wholeNumber(lowest: number, highest: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= lowest && Number(text) <= highest) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${lowest} to ${highest}.`);
  };
}

export function registerSimulate(program: Command): void {
  program
    .command('simulate')
    .description("run the paper's simulation studies, and those of the extensions, through the estimator")
    .option(
      '--tables <names...>',
      'all, paper (the next four), linear, logistic, survival, survival-scaled, extensions, adaptive, combinations, close-times, differing, random-cost, designs, predictions, effects, outcomes, forecast, imputation, consortium, small-sites',
      ['all'],
    )
    .option('--replications <count>', 'of each setting; 200 gives a quick look', wholeNumber(10, 100_000), 10_000)
    .option('--seed <number>', 'the same seed gives the same figures', wholeNumber(0, Number.MAX_SAFE_INTEGER), 1)
    .option('--workers <count>', 'threads to use; changes no figure (default: one for each core)', wholeNumber(1, 256))
    .option('--json', 'print every figure and check as JSON')
    .action(async (options: SimulateOptions) => {
      const { runSimulation } = await import('./simulate.js');
      await runSimulation(options);
    });
}
