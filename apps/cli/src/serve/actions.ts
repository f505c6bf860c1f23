import { checkConfig, checkSomeConfig, issueAdminToken, migrateDatabase, startCoordinator } from '#coordinator';
import { readSetting, readSettings, settingName, type Flags } from './read-settings.js';
import { DATABASE_SETTINGS, type SettingPath } from './settings.js';

/** Longer than an orderly stop takes. Whatever is left then is safe to drop. */
const STOP_WITHIN_MS = 25_000;

const readOnly = (paths: readonly SettingPath[], flags: Flags): object =>
  Object.fromEntries(paths.map((path) => [path, readSetting(path, flags)]));

export async function serve(flags: Flags): Promise<void> {
  const coordinator = await startCoordinator({ ...checkConfig(readSettings(flags), settingName), logsConsole: true });
  await new Promise<void>((resolve) => {
    // Heard once, so that a second signal ends the process at once.
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
  setTimeout(() => process.exit(1), STOP_WITHIN_MS).unref();
  await coordinator.close();
  // A webhook or a queue call that still waits must not keep the process alive.
  process.exit(0);
}

export async function migrate(flags: Flags): Promise<void> {
  await migrateDatabase(checkSomeConfig(DATABASE_SETTINGS, readOnly(DATABASE_SETTINGS, flags), settingName));
  console.error('The database is up to date.');
}

export async function adminToken({ name = 'admin', ...flags }: Flags): Promise<void> {
  const paths = [...DATABASE_SETTINGS, 'signingKeyFile'] as const;
  console.log(await issueAdminToken(checkSomeConfig(paths, readOnly(paths, flags), settingName), name));
}
