// Commands against a running coordinator.
import { Option, type Command } from 'commander';
import { addOutputOptions } from '../output/options.js';
import { addConnectionOptions, addRemoteOptions, duration, wholeNumber } from './options.js';

const admin = (): Promise<typeof import('./administration.js')> => import('./administration.js');
const sites = (): Promise<typeof import('./sites.js')> => import('./sites.js');
const exchange = (): Promise<typeof import('./exchange.js')> => import('./exchange.js');
const plans = (): Promise<typeof import('./plans.js')> => import('./plans.js');
const runs = (): Promise<typeof import('./runs.js')> => import('./runs.js');
const schedules = (): Promise<typeof import('./schedules.js')> => import('./schedules.js');

function remote(parent: Command, usage: string, description: string): Command {
  return addRemoteOptions(parent.command(usage).description(description));
}

function withPaging(command: Command): Command {
  return command
    .option('--limit <n>', 'how many to show, newest first', wholeNumber, 20)
    .option('--before <id>', 'go on after this one');
}

function withTerms(command: Command): Command {
  return command
    .option('--plan-version <n>', 'default: the latest', wholeNumber)
    .option('--quorum <n>', 'how many site studies must give a summary (default: all)', wholeNumber)
    .option('--deadline <time>', 'how long sites have, such as 30m or 7d (default: 1d)', duration);
}

function registerSites(group: Command): void {
  remote(group, 'invite <name>', 'make a one-time code with which a steward joins')
    .option('--by-file', 'for a site that is never online')
    .option('--expires <time>', 'how long the code works (default: 7d)', duration)
    .action(async (name, options) => (await sites()).invite(name, options));
  remote(group, 'list', 'show sites and their last contact').action(async (options) => (await sites()).list(options));
  remote(group, 'dictionary <name>', 'show the variables that a site has published').action(async (name, options) =>
    (await sites()).dictionary(name, options),
  );
  remote(group, 'revoke <name>', 'shut a site out')
    .option('--yes', 'do not ask, even if plans or schedules depend on it')
    .action(async (name, options) => (await sites()).revoke(name, options));
  remote(group, 'requests <name>', 'write the requests that wait for a site as files')
    .option('--out <folder>', 'where to write them', '.')
    .action(async (name, options) => (await exchange()).writeRequests(name, options));
  remote(group, 'result <name> <run>', "print a site's own result, to pass to its steward").action(
    async (name, run, options) => (await exchange()).printResult(name, run, options),
  );
  remote(
    group,
    'deliver <files...>',
    "hand in a site's signed reply, dictionary, heartbeat, join or change of key",
  ).action(async (files, options) => (await exchange()).deliver(files, options));
}

function registerDatasets(group: Command): void {
  remote(group, 'add <name> <file>', "name a file in the coordinator's data folder")
    .option('--yes', 'do not ask, even if something depends on it')
    .action(async (name, file, options) => (await admin()).addDataset(name, file, options));
  remote(group, 'list', 'show data sets').action(async (options) => (await admin()).listDatasets(options));
  remote(group, 'dictionary <name>', "show a data set's columns").action(async (name, options) =>
    (await admin()).datasetDictionary(name, options),
  );
  remote(group, 'remove <name>', 'withdraw a name')
    .option('--yes', 'do not ask, even if something depends on it')
    .action(async (name, options) => (await admin()).removeDataset(name, options));
}

function registerPlans(group: Command): void {
  remote(group, 'submit <plan>', 'submit a plan file; a changed plan becomes a new version')
    .option('--dataset <name>', "the data set to use in place of the plan's `data`")
    .action(async (path, options) => (await plans()).submit(path, options));
  remote(group, 'list [name]', 'show plans, or the versions of one').action(async (name, options) =>
    (await plans()).list(name, options),
  );
  remote(group, 'show <name>', 'print a plan')
    .option('--plan-version <n>', 'default: the latest', wholeNumber)
    .action(async (name, options) => (await plans()).show(name, options));
  remote(group, 'erase <name>', "erase a plan's content and its results for good, as when it holds patients' values")
    .requiredOption('--reason <text>', 'why, for the audit log')
    .option('--plan-version <n>', 'default: every version', wholeNumber)
    .option('--yes', 'do not ask first')
    .action(async (name, options) => (await plans()).erase(name, options));
}

function registerRuns(group: Command): void {
  const withResult = (usage: string, description: string): Command =>
    addOutputOptions(addConnectionOptions(group.command(usage).description(description))).option(
      '--wait',
      'wait for the run to end, and print its result',
    );
  withTerms(withResult('start <plan>', 'start a run of a submitted plan, and print its id')).action(
    async (plan, options) => (await runs()).start(plan, options),
  );
  withPaging(remote(group, 'list', 'show runs'))
    .option('--plan <name>', 'only of this plan')
    .addOption(new Option('--status <status>').choices(['collecting', 'computing', 'succeeded', 'failed', 'cancelled']))
    .action(async (options) => (await runs()).list(options));
  remote(group, 'show <id>', 'show a run, site by site').action(async (id, options) =>
    (await runs()).show(id, options),
  );
  withResult('result <id>', "print or export a run's result").action(async (id, options) =>
    (await runs()).result(id, options),
  );
  remote(group, 'cancel <id>', 'cancel a run').action(async (id, options) => (await runs()).cancel(id, options));
}

function registerSchedules(group: Command): void {
  withTerms(remote(group, 'add <plan>', 'run a plan again at every tick'))
    .requiredOption('--cron <expression>', 'when, such as "0 6 * * 1" for 06:00 each Monday')
    .option('--time-zone <zone>', 'such as Europe/Oslo', 'UTC')
    .action(async (plan, options) => (await schedules()).add(plan, options));
  remote(group, 'list', 'show schedules').action(async (options) => (await schedules()).list(options));
  withPaging(remote(group, 'history <id>', "show a schedule's runs and each estimate's course")).action(
    async (id, options) => (await schedules()).history(id, options),
  );
  remote(group, 'pause <id>', 'skip ticks for now').action(async (id, options) =>
    (await schedules()).setStatus(id, 'paused', options),
  );
  remote(group, 'resume <id>', 'go on from the next tick').action(async (id, options) =>
    (await schedules()).setStatus(id, 'active', options),
  );
  remote(group, 'remove <id>', 'end a schedule').action(async (id, options) => (await schedules()).remove(id, options));
}

function registerTokens(group: Command): void {
  remote(group, 'create <name>', 'make a token, and print it once')
    .addOption(new Option('--role <role>').choices(['admin', 'analyst', 'auditor']).makeOptionMandatory())
    .option('--days <n>', 'how long it works (default: until revoked)', wholeNumber)
    .action(async (name, options) => (await admin()).createToken(name, options));
  remote(group, 'list', 'show tokens').action(async (options) => (await admin()).listTokens(options));
  remote(group, 'revoke <name>', 'revoke a token')
    .option('--yes', 'do not ask, even if something depends on it')
    .action(async (name, options) => (await admin()).revokeToken(name, options));
}

function registerDeadLetters(group: Command): void {
  withPaging(remote(group, 'list', 'show dead letters')).action(async (options) =>
    (await admin()).listDeadLetters(options),
  );
  remote(group, 'retry <id>', 'send a webhook again').action(async (id, options) =>
    (await admin()).retryDeadLetter(id, options),
  );
  remote(group, 'dismiss <id>', 'take one off the list').action(async (id, options) =>
    (await admin()).dismissDeadLetter(id, options),
  );
}

export function registerRemote(program: Command): void {
  const group = (name: string, description: string): Command => program.command(name).description(description);
  remote(program, 'status', 'show a running coordinator, its sites and its latest runs').action(async (options) =>
    (await admin()).status(options),
  );
  registerSites(group('sites', "the admin's side of sites: invite, list, revoke, exchange files"));
  registerDatasets(group('datasets', "the coordinator's internal data sets"));
  registerPlans(group('plans', 'submit plans to a coordinator, and see their versions'));
  registerRuns(group('runs', 'start, follow, export and cancel runs on a coordinator'));
  registerSchedules(group('schedules', 'repeat an analysis as data grow'));
  registerTokens(group('tokens', 'who may use a coordinator, and in which role'));
  registerDeadLetters(group('dead-letters', 'messages and jobs that can never succeed'));
}
