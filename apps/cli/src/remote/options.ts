import { InvalidArgumentError, Option, type Command } from 'commander';
import { DEFAULT_PORT } from '../serve/settings.js';

export interface RemoteOptions {
  url: string;
  token?: string;
  ca?: string;
  json?: boolean;
}

export function addConnectionOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--url <url>', "the coordinator's address")
        .env('TRIBUTARY_URL')
        .default(`http://127.0.0.1:${DEFAULT_PORT}`),
    )
    .addOption(new Option('--token <token>', 'your token; other users can see a flag').env('TRIBUTARY_TOKEN'))
    .option('--ca <file>', "a private authority that signed the coordinator's certificate (or TRIBUTARY_CA_FILE)");
}

export function addRemoteOptions(command: Command): Command {
  return addConnectionOptions(command).option('--json', 'print JSON');
}

export function wholeNumber(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

/** In seconds. A bare number is refused, since it could mean any unit. */
export function duration(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)([smhd])$/.exec(text) ?? [];
  if (Number(amount) > 0) return Number(amount) * UNIT_SECONDS[unit];
  throw new InvalidArgumentError('Write a length of time with its unit, such as 90s, 30m, 12h or 7d.');
}
