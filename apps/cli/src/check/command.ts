import type { Command } from 'commander';
import { addConnectionOptions, type RemoteOptions } from '../remote/options.js';

export function registerCheck(program: Command): void {
  addConnectionOptions(program.command('check'))
    .description('show what a plan would read and ask for, and every problem, without fitting')
    .argument('<plan>', 'the plan, in YAML or JSON')
    .option('--json', 'print the findings as JSON')
    .option('--dataset <name>', "at a coordinator, the data set to use in place of the plan's `data`")
    .action(async (plan: string, options: RemoteOptions, command: Command) => {
      const { checkPlanFile } = await import('./check.js');
      await checkPlanFile(plan, { ...options, urlGiven: command.getOptionValueSource('url') === 'cli' });
    });
}
