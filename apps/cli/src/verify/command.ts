import type { Command } from 'commander';
import { addPinOptions, repeated, type VerifyCommandOptions } from './options.js';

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
