import { InvalidArgumentError, type Command } from 'commander';

export interface ModelOptions {
  time?: number[];
  study?: string;
  read?: Record<string, string | number>;
  json?: boolean;
}

export function numberOf(text: string): number {
  if (!/^\d*\.?\d+(?:e[+-]?\d+)?$/i.test(text.trim()))
    throw new InvalidArgumentError('Give a number, such as 365 or 2.5.');
  return Number(text);
}

export const collectNumbers = (text: string, earlier: number[] = []): number[] => [...earlier, numberOf(text)];

/** For an option that is repeated, as KEY=VALUE. Only a value may be `=` itself. */
export function collectPairs<T>(example: string, valueOf: (text: string, key: string) => T) {
  return (text: string, earlier: Record<string, T> = {}): Record<string, T> => {
    const [, key, value] = /^(.+)=(.+)$/s.exec(text) ?? [];
    if (key === undefined) throw new InvalidArgumentError(`Write it as in ${example}.`);
    return { ...earlier, [key]: valueOf(value, key) };
  };
}

const readSetting = (text: string, key: string): string | number =>
  ['skip', 'firstYear'].includes(key) ? numberOf(text) : text;

/** For a command that applies a result to some patients. */
export function addModelArguments(command: Command): Command {
  return command
    .argument('<result>', 'a result, as `tributary fit --json` prints it')
    .argument('<data>', "the patients' rows")
    .option('--time <time>', 'for a survival model, the time of the risk (repeatable)', collectNumbers)
    .option('--study <name>', 'of a result without `data`: the complete site whose model to use')
    .option(
      '--read <key=value>',
      "a setting of a plan's `read`, such as decimal=, (repeatable)",
      collectPairs('sheet=Patients', readSetting),
    )
    .option('--json', 'print JSON');
}
