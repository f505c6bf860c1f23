#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import type { ApiError } from '#api';
import { SOFTWARE_VERSION, TributaryError } from '#common';
import { restartIfAddressSpaceIsLimited } from './address-space.js';
import { COMMANDS } from './commands/index.js';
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

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof TributaryError) {
    console.error(`Error: ${plainText(error.message)}`);
    process.exitCode = error.exitCode;
  } else if (error instanceof Error && error.name === 'ApiError') {
    // Known by its name, so that commands which need no coordinator do not load its client.
    console.error(`Error: ${plainText(error.message)}`);
    process.exitCode = [400, 404, 413].includes((error as ApiError).status) ? 2 : 1;
  } else if (error instanceof Error && 'syscall' in error) {
    // The system said no, as with a full disk or a folder that is not the user's. Its message names the path.
    console.error(`Error: ${plainText(error.message)}`);
    process.exitCode = 1;
  } else {
    throw error;
  }
}
