import type { Command } from 'commander';
import { addConnectionOptions, addRemoteOptions } from '../remote/options.js';
import { addPinOptions, repeated } from '../verify/options.js';

type Actions = typeof import('./actions.js');

/** Commander passes the arguments, then the options. */
function action(name: keyof Actions): (...values: unknown[]) => Promise<void> {
  return async (...values) => {
    const actions = await import('./actions.js');
    await (actions[name] as (...values: unknown[]) => Promise<void>)(...values);
  };
}

const SOURCE = "a run's id, or a bundle (which needs no coordinator)";

export function registerAudit(program: Command): void {
  const audit = program.command('audit').description('read and verify the audit log, and follow estimates back');
  const add = (name: string, description: string, addOptions = addRemoteOptions): Command =>
    addOptions(audit.command(name).description(description));

  add('log', 'list entries, newest first')
    .option('--action <action>', 'an action (run.started), or its first word (run)')
    .option('--actor <actor>', 'such as token:alice or site:oslo')
    .option('--run <id>', 'entries about this run')
    .option('--site <name>', 'entries about this site')
    .option('--plan <name>', 'entries about this plan')
    .option('--study <name>', 'entries about this study')
    .option('--hash <sha256>', 'entries that touch this plan, summary, data file or result')
    .option('--since <time>', 'at or after this date or time (2030-01-31, 2030-01-31T09:00:00Z)')
    .option('--until <time>', 'before this date or time')
    .option('--before <index>', 'go on from this entry')
    .option('--limit <count>', 'how many, up to 500', '50')
    .action(action('listEntries'));

  add('checkpoint', "print the log's newest signed checkpoint, to keep").action(action('printCheckpoint'));

  add('export', 'write the whole log as JSON Lines', addConnectionOptions)
    .option('--out <file>', 'write here, not to standard output')
    .action(action('exportLog'));

  addPinOptions(add('verify', 'verify the whole log, and what the coordinator stores against it'))
    .argument('[export]', 'verify this exported log instead, offline')
    .option(
      '--bundle <file>',
      'check that this bundle leaves out nothing that the log holds; may be repeated',
      repeated,
    )
    .action(action('verifyLog'));

  add('bundle', "write the evidence for a run's result", addConnectionOptions)
    .argument('<run>', "the run's id")
    .option('--out <file>', 'write here, not to standard output')
    .option('--checkpoint <file>', 'include proof that the log extends this checkpoint')
    .action(action('saveBundle'));

  add('trace', 'follow estimates back to the plan version, summaries and data')
    .argument('<run>', SOURCE)
    .option('--term <term>', 'only this estimate')
    .action(action('traceRun'));

  add('compare', 'show which input moved which estimate between two runs')
    .argument('<from>', SOURCE)
    .argument('<to>', SOURCE)
    .action(action('compareRuns'));
}
