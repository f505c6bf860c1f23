import { Option, type Command } from 'commander';

export interface OutputOptions {
  json?: boolean;
  csv?: boolean;
  report?: string;
  predictions?: string;
  text?: string;
}

export function addOutputOptions(command: Command): Command {
  return command
    .addOption(new Option('--json', 'print the whole result as JSON').conflicts('csv'))
    .option('--csv', 'print the coefficients as CSV')
    .option('--predictions <file>', "also write the plan's predictions as CSV")
    .option('--text <file>', 'also write the printed tables, as beside --json')
    .option('--report <file>', 'also write a self-contained HTML report');
}
