import type { Command } from 'commander';
import { addOutputOptions } from '../output/options.js';

export function registerRun(program: Command): void {
  const command = program
    .command('run')
    .description('run a plan as a consortium would, but locally: with agents, queue, database and audit trail')
    .argument('<plan>', 'a YAML or JSON plan')
    .option('--state <folder>', 'where the database, the keys and the sites are kept', '.tributary')
    .option('--bundle <file>', 'write the evidence bundle, for `tributary verify`')
    .option('--database <url>', 'use this PostgreSQL instead of the embedded one')
    .option('--redis <url>', 'carry the queue on this Redis instead of on PostgreSQL')
    .option('--redis-ca <file>', "the authority that signed a rediss:// server's certificate");
  addOutputOptions(command);
  command.action(async (plan, options) => (await import('./run.js')).run(plan, options));
}
