import { Option, type Command } from 'commander';

/** The options that name a file to write. */
export const FILES = ['text', 'report', 'predictions', 'effects', 'sites'] as const;
export type OutputFile = (typeof FILES)[number];

export interface OutputOptions extends Partial<Record<OutputFile, string>> {
  json?: boolean;
  csv?: boolean;
}

export function addOutputOptions(command: Command): Command {
  return command
    .addOption(new Option('--json', 'print the whole result as JSON').conflicts('csv'))
    .option('--csv', 'print the coefficients as CSV')
    .option('--predictions <file>', "also write the plan's predictions as CSV")
    .option('--effects <file>', "also write the plan's effects as CSV")
    .option('--sites <file>', "also write each complete site's own model as CSV")
    .option('--text <file>', 'also write the printed tables, as beside --json')
    .option('--report <file>', 'also write a self-contained HTML report');
}
