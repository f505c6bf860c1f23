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
