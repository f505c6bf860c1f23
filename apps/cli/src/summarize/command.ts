import { Option, type Command } from 'commander';
import { RULES } from '../site/command.js';

export function registerSummarize(program: Command): void {
  program
    .command('summarize')
    .description("print a site's summary under its disclosure policy, for a plan's `summary:`")
    .argument('<plan>', 'a YAML or JSON plan')
    .requiredOption('--study <name>', 'the study of the plan to answer for')
    .requiredOption('--data <file>', "the site's rows")
    .option('--policy <file>', "the site's policy (default: the default rules, with the plan's variables)")
    .option('--folder <folder>', "a site's folder: use its policy, log the release, and blur the figures")
    .addOption(new Option('--override <rule>', 'set a rule aside for this release').choices(RULES))
    .option('--reason <text>', 'why, for the log and the summary')
    .action(async (plan, options) => (await import('./summarize.js')).summarize(plan, options));
}
