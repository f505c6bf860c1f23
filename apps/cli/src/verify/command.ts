import type { Command } from 'commander';

export interface PinOptions {
  key?: string;
  checkpoint?: string[];
}

export interface VerifyCommandOptions extends PinOptions {
  data?: string;
  siteKey?: string[];
  json?: boolean;
}

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addPinOptions(command: Command): Command {
  return command
    .option('--key <key>', "the coordinator's public key or its id, or a file that holds it")
    .option('--checkpoint <file>', 'a checkpoint that the log must extend; may be repeated', repeated);
}

export function registerVerify(program: Command): void {
  const command = program
    .command('verify')
    .description("check an evidence bundle's signatures and proofs, and recompute its result, offline")
    .argument('<bundle>', 'the evidence bundle')
    .option('--data <file>', 'the internal data, to recompute the aggregates too');
  addPinOptions(command)
    .option('--site-key <name=key>', "a site's public key or its id; may be repeated", repeated)
    .option('--json', 'print the findings as JSON')
    .action(async (bundle: string, options: VerifyCommandOptions) => {
      await (await import('./verify.js')).verifyFile(bundle, options);
    });
}
