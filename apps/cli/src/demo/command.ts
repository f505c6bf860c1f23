import { InvalidArgumentError, type Command } from 'commander';
import { addOutputOptions } from '../output/options.js';

function port(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new InvalidArgumentError('A port is a number up to 65535.');
}

export function registerDemo(program: Command): void {
  const command = program
    .command('demo')
    .description('try it on made-up patients: start a coordinator and three sites, run a plan, and verify it')
    .option('--consortium', 'run a plan with no central rows, which gives each hospital its own model')
    .option('--serve', 'leave it running with some history, and print a link to the dashboard')
    .option('--port <number>', "the coordinator's port (default: any free one)", port)
    .option('--bundle <file>', 'keep the evidence bundle');
  addOutputOptions(command);
  command.action(async (options) => (await import('./demo.js')).demo(options));
}
