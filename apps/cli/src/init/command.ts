import { Option, type Command } from 'commander';

export function registerInit(program: Command): void {
  program
    .command('init')
    .description("write a commented plan from a data file's columns, to edit")
    .argument('<data>', "the internal study's data file")
    .option('--outcome <outcome>', 'a column, or "Surv(time, status)" (default: a guess from the names)')
    .addOption(
      new Option('--model <model>', 'default: from the outcome').choices(['linear', 'logistic', 'poisson', 'cox']),
    )
    .option('--sheet <name>', "the workbook's sheet to read")
    .option('--out <file>', 'write a new file, not to standard output')
    .action(async (data, options) => (await import('./init.js')).init(data, options));
}
