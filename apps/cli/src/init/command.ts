import type { Command } from 'commander';

export function registerInit(program: Command): void {
  program
    .command('init')
    .description("write a commented plan from data files' columns, to edit")
    .argument('[data...]', "the internal study's file; or each site's, or none, for a plan with no central rows")
    .option('--outcome <outcome>', 'a column, or "Surv(time, status)" (default: a guess from the names)')
    .option('--model <model>', 'as in a plan, such as linear, logistic or cox (default: from the outcome)')
    .option('--sheet <name>', "the workbook's sheet to read")
    .option('--out <file>', 'write a new file, not to standard output')
    .action(async (files, options) => (await import('./init.js')).init(files, options));
}
