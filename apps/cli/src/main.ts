#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import type { ApiError } from '#api';
import { InputErrors, SOFTWARE_VERSION, TributaryError } from '#common';
import { restartIfAddressSpaceIsLimited } from './address-space.js';
import { COMMANDS } from './commands.js';
import { plainText } from './terminal.js';

await restartIfAddressSpaceIsLimited();

const program = new Command('tributary')
  .description('Lets one study with patient rows borrow strength from many that share only summaries.')
  .version(SOFTWARE_VERSION)
  .exitOverride();
for (const register of COMMANDS) register(program);

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

/** Nothing, for an error that no user can have caused. */
function exitCodeOf(error: Error): number | undefined {
  if (error instanceof TributaryError) return error.exitCode;
  // Known by its name, so that commands which need no coordinator do not load its client.
  if (error.name === 'ApiError') return [400, 404, 413].includes((error as ApiError).status) ? 2 : 1;
  // The system said no, as with a full disk or a folder that is not the user's. Its message names the path.
  return 'syscall' in error ? 1 : undefined;
}

function printError(error: TributaryError): void {
  if (process.env.TRIBUTARY_ERRORS !== 'json') return console.error(`Error: ${plainText(error.message)}`);
  const fields = ({ code, message, variable }: TributaryError): object => ({ code, message, variable });
  const problems = error instanceof InputErrors ? error.problems.map(fields) : undefined;
  console.error(JSON.stringify({ error: { ...fields(error), problems } }));
}

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    process.exitCode = error instanceof Error ? exitCodeOf(error) : undefined;
    if (process.exitCode === undefined) throw error;
    printError(error as TributaryError);
  }
}
