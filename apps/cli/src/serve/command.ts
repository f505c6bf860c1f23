import type { Command } from 'commander';
import { DATABASE_SETTINGS, SETTINGS, type Setting, type SettingPath } from './settings.js';

const actions = (): Promise<typeof import('./actions.js')> => import('./actions.js');

function withSettings(command: Command, paths: readonly SettingPath[]): Command {
  const settings: Setting[] = paths.map((path) => SETTINGS[path]);
  for (const { flag, help } of settings) if (flag) command.option(flag, help);
  const lines = settings.map(({ name, help }) => `  TRIBUTARY_${name.padEnd(20)}${help}`);
  return command.addHelpText(
    'after',
    `\nEnvironment (add _FILE to a name to read a secret from a file):\n${lines.join('\n')}`,
  );
}

export function registerServe(program: Command): void {
  withSettings(program.command('serve'), Object.keys(SETTINGS) as SettingPath[])
    .description('run the coordinator: API, dashboard, workers and schedules')
    .action(async (flags) => (await actions()).serve(flags));

  withSettings(program.command('migrate'), DATABASE_SETTINGS)
    .description("bring the database up to date, and grant the application's role what it needs")
    .action(async (flags) => (await actions()).migrate(flags));

  withSettings(program.command('admin-token'), [...DATABASE_SETTINGS, 'signingKeyFile'])
    .description('make an admin token straight in the database: the first one, or a way back in')
    .option('--name <name>', 'its name; a live token of that name is revoked', 'admin')
    .action(async (flags) => (await actions()).adminToken(flags));
}
