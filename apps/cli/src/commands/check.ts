import type { Command } from 'commander';

export function registerCheck(program: Command): void {
  program
    .command('check')
    .description('show what a plan would read and ask for, and every problem, without fitting')
    .argument('<plan>', 'the plan, in YAML or JSON')
    .option('--json', 'print the findings as JSON')
    .action(async (plan: string, options: { json?: boolean }) => {
      const { checkPlanFile } = await import('../actions/check.js');
      await checkPlanFile(plan, options);
    });
}
