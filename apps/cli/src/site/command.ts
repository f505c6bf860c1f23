import { Option, type Command } from 'commander';
import { addOutputOptions } from '../output/options.js';

const enrolment = (): Promise<typeof import('./enrolment.js')> => import('./enrolment.js');
const running = (): Promise<typeof import('./running.js')> => import('./running.js');
const decisions = (): Promise<typeof import('./decisions.js')> => import('./decisions.js');
const upkeep = (): Promise<typeof import('./upkeep.js')> => import('./upkeep.js');
const results = (): Promise<typeof import('./results.js')> => import('./results.js');
const checks = (): Promise<typeof import('./dry-run.js')> => import('./dry-run.js');

/** The commands that need the private key. */
const SIGNING = [
  'start',
  'answer',
  'move',
  'rotate-key',
  'encrypt-key',
  'dictionary',
  'heartbeat',
  'result',
  'results',
];
const AUTHORITY = "a private authority that signed the coordinator's certificate; the site keeps a copy";

/** `differencing` is the earlier name of the rule that `blur` replaced, and means the same. */
export const RULES = ['blur', 'high-leverage', 'too-many-parameters', 'differencing'];

export function registerSite(program: Command): void {
  const site = program.command('site').description("the steward's side: join, start, review, and see what has left");
  site.hook('preAction', async (_site, action) => {
    const { requireOwner, unlock } = await import('./access.js');
    requireOwner(action.opts().folder);
    if (SIGNING.includes(action.name())) await unlock(action.opts().folder);
  });
  const command = (usage: string, description: string): Command =>
    site
      .command(usage)
      .description(description)
      .addOption(
        new Option('--folder <folder>', "the site's folder").env('TRIBUTARY_SITE_FOLDER').default('tributary-site'),
      );

  command('join [url]', "join the coordinator at this URL with the admin's one-time code")
    .addOption(new Option('--code <code>', 'the one-time code').env('TRIBUTARY_JOIN_CODE'))
    .option('--data <file>', 'the file that requests are answered from')
    .option('--variables <names>', 'the columns that requests may use, with commas between them')
    .addOption(new Option('--approval <kind>', 'whether each summary waits for you').choices(['automatic', 'manual']))
    .option('--publish-dictionary', "let the coordinator know each variable's type, unit and levels")
    .option('--encrypt-key', "keep the site's key under a passphrase")
    .option('--ca <file>', AUTHORITY)
    .option('--coordinator-key <hex>', 'refuse a coordinator with any other public key')
    .option('--allow-http', 'accept an unencrypted URL on another machine')
    .option('--out <file>', 'with no URL: write the join to a file, for the admin')
    .option('--membership <file>', "with no URL: finish with the admin's answer")
    .action(async (url, options) => (await enrolment()).join(url, options));

  command('move [url]', "leave Redis for the coordinator's HTTPS address, or follow that to a new one")
    .option('--ca <file>', AUTHORITY)
    .option('--allow-http', 'accept an unencrypted URL on another machine')
    .action(async (url, options) => (await enrolment()).move(url, options));
  command('check [plan]', 'show how each variable is read, and what a plan would be told; nothing leaves')
    .option('--study <name>', "the plan's study to answer for (default: this site's)")
    .option('--json', 'print JSON')
    .action(async (plan, options) => (await checks()).dryRun(plan, options));
  command('dictionary', 'with no network: write the dictionary as a signed file, for the admin')
    .option('--out <file>', 'where to write it (default: standard output)')
    .action(async (options) => (await checks()).writeDictionary(options));
  command('heartbeat', "with no network: write what the site's software can do as a signed file, for the admin")
    .option('--out <file>', 'where to write it (default: standard output)')
    .action(async (options) => (await upkeep()).writeHeartbeat(options));
  command('start', 'run the agent, which answers requests until it is stopped').action(async (options) =>
    (await running()).start(options),
  );

  command('status', 'show the agent, the policy and what waits for approval')
    .option('--json', 'print JSON')
    .action(async (options) => (await running()).status(options));

  command('review [id]', 'show exactly what would leave, for each summary that waits')
    .option('--json', 'print JSON')
    .action(async (id, options) => (await decisions()).review(id, options));

  command('approve <id>', 'release a summary that waits').action(async (id, options) =>
    (await decisions()).approve(id, options),
  );

  command('reject <id>', 'refuse a summary that waits')
    .option('--reason <text>', "for the site's own log")
    .action(async (id, options) => (await decisions()).reject(id, options));

  command('override <id>', "set one rule aside for the next release of a request's question")
    .addOption(new Option('--rule <rule>', 'without blur, the figures are exact').choices(RULES).default('blur'))
    .requiredOption('--reason <text>', "for the site's log and the coordinator's; write nothing about a patient")
    .action(async (id, options) => (await decisions()).override(id, options));
  command('answer <request>', 'answer a signed request that came as a file')
    .option('--out <file>', 'write the signed reply here (default: standard output)')
    .action(async (file, options) => (await decisions()).answer(file, options));

  command('log', 'show everything asked and released')
    .option('--released', 'only what has left, with its figures')
    .option('--json', 'print JSON Lines, with each question and summary in full')
    .action(async (options) => (await running()).log(options));

  command('results', 'list the runs that have a result for this site')
    .option('--json', 'print JSON')
    .action(async (options) => (await results()).listResults(options));
  addOutputOptions(
    command('result [run]', "show this site's own result of a run or a plan (default: the newest)"),
  ).action(async (run, options) => (await results()).showResult(run, options));

  command('accept-size', 'say that a data file which has shrunk is whole').action(async (options) =>
    (await upkeep()).acceptSize(options),
  );
  command('remove-releases', 'delete releases/, patient data that the site no longer needs').action(async (options) =>
    (await upkeep()).removeReleases(options),
  );

  command('rotate-key', "change the site's key; earlier results still verify")
    .option('--url <url>', "the coordinator's URL, if it has moved")
    .option('--out <file>', 'write the change to a file, for the admin')
    .option('--confirm', 'start to use the new key, once the admin has delivered that file')
    .action(async (options) => (await enrolment()).rotate(options));

  command('encrypt-key', "put the site's key under a passphrase, or change it")
    .option('--remove', 'keep it in the clear again')
    .action(async (options) => (await enrolment()).encryptKey(options));
  command('reset-log', "trust the coordinator's audit log afresh, after it was restored from a backup").action(
    async (options) => (await enrolment()).resetLog(options),
  );
}
