import type { Command } from 'commander';
import { addOutputOptions, type OutputOptions } from '../output/options.js';

export function registerFit(program: Command): void {
  const command = program
    .command('fit')
    .description('run a plan in one process, with no services')
    .argument('<plan>', 'the plan, in YAML or JSON');
  addOutputOptions(command).action(async (plan: string, options: OutputOptions) => {
    const { fitPlan } = await import('./fit.js');
    await fitPlan(plan, options);
  });
}
