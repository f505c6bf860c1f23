import type { Command } from 'commander';
import { collectNumbers, collectPairs, numberOf } from '../predict/options.js';

export function registerForecast(program: Command): void {
  program
    .command('forecast')
    .description("show what a plan's studies would gain, before asking them")
    .argument('<plan>', 'the plan, in YAML or JSON')
    .option(
      '--size <study=rows>',
      "a study's size, which a `site` needs (repeatable)",
      collectPairs('north=2000', numberOf),
    )
    .option(
      '--nu <patients>',
      'how alike the populations are (repeatable; default: 10000, 1000 and 100)',
      collectNumbers,
    )
    .option('--json', 'print JSON')
    .action(async (plan, options) => (await import('./forecast.js')).printForecast(plan, options));
}
