import { Option, type Command } from 'commander';

const enrolment = (): Promise<typeof import('../site/enrolment.js')> => import('../site/enrolment.js');
const running = (): Promise<typeof import('../site/running.js')> => import('../site/running.js');
const decisions = (): Promise<typeof import('../site/decisions.js')> => import('../site/decisions.js');

export function registerSite(program: Command): void {
  const site = program.command('site').description("the steward's side: join, start, review, and see what has left");
  site.hook('preAction', async (_site, action) =>
    (await import('../site/owner.js')).requireOwner(action.opts().folder),
  );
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
    .option('--coordinator-key <hex>', 'refuse a coordinator with any other public key')
    .option('--allow-http', 'accept an unencrypted URL on another machine')
    .option('--out <file>', 'with no URL: write the join to a file, for the admin')
    .option('--membership <file>', "with no URL: finish with the admin's answer")
    .action(async (url, options) => (await enrolment()).join(url, options));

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

  command('answer <request>', 'answer a signed request that came as a file')
    .option('--out <file>', 'write the signed reply here (default: standard output)')
    .action(async (file, options) => (await decisions()).answer(file, options));

  command('log', 'show everything asked and released')
    .option('--released', 'only what has left, with its figures')
    .option('--json', 'print JSON Lines, with each question and summary in full')
    .action(async (options) => (await running()).log(options));

  command('rotate-key', "change the site's key; earlier results still verify")
    .option('--url <url>', "the coordinator's URL, if it has moved")
    .option('--out <file>', 'write the change to a file, for the admin')
    .option('--confirm', 'start to use the new key, once the admin has delivered that file')
    .action(async (options) => (await enrolment()).rotate(options));

  command('reset-log', "trust the coordinator's audit log afresh, after it was restored from a backup").action(
    async (options) => (await enrolment()).resetLog(options),
  );
}
