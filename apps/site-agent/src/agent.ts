import { InputError, TributaryError } from '#common';
import { Condition } from './condition.js';
import { Desk } from './desk.js';
import type { Problem } from './health.js';
import { httpsLink } from './links/https-link.js';
import type { Link, LinkEvents } from './links/link.js';
import { announceWaiting } from './notify.js';
import { Publication } from './publication.js';
import { SiteFolder } from './site-folder.js';
import type { LogEntry } from './site-log.js';
import { assessOnThread, describeOnThread, startThreads } from './threads.js';

const MILLISECONDS = { outbox: 500, folder: 5000, tidy: 3_600_000 };

export interface AgentOptions {
  /** For a coordinator on this machine: its address, in place of the one that the site joined at, and with no proxy. */
  localUrl?: string;
  /** Summarises on the calling thread, which spares starting another. Only for small files and trusted questions. */
  inline?: boolean;
  /** Sees each entry of the site's log as it is written. */
  onEvent?: (entry: LogEntry) => void;
  onConnect?: () => void;
  /** Trouble that the agent outlasts by itself. */
  onError?: (error: Error) => void;
  /** What keeps the site from answering until somebody mends it. */
  onProblem?: (problem: Problem) => void;
}

export interface Agent {
  /** Resolves at the first connection, however long that takes. */
  ready: Promise<void>;
  close(): Promise<void>;
}

/** Where the site is told to connect, as one text. */
function addressOf(site: SiteFolder, localUrl?: string): string {
  const { url, membership } = site.enrolment;
  const address = membership.link ? (localUrl ?? url) : membership.queue?.url;
  if (address !== undefined) return address;
  if (membership.link)
    throw new InputError('no-url', "Give the coordinator's address first, with `tributary site move URL`.");
  throw new InputError('no-queue', 'This site exchanges files. Answer a request with `tributary site answer FILE`.');
}

/** Answers a site's requests until it is closed. Any number of agents can share a process. */
export function startAgent(folder: string, options: AgentOptions = {}): Agent {
  const site = new SiteFolder(folder, (entry) => {
    options.onEvent?.(entry);
    if (entry.event === 'held') announceWaiting(site, entry).catch((error: Error) => options.onError?.(error));
  });
  let address = addressOf(site, options.localUrl);
  if (!options.inline) startThreads();
  const desk = new Desk(site, options.inline ? undefined : assessOnThread);
  const publication = new Publication(site, options.inline ? undefined : describeOnThread);
  const condition = new Condition(site, options.onProblem);
  condition.inspect();
  let closed = false;

  function report(error: Error): void {
    if (!closed && condition.stumbled(error)) options.onError?.(error);
  }

  async function answering(work: () => Promise<void>): Promise<void> {
    try {
      await work();
      if (!closed) condition.answered();
    } catch (error) {
      if (!closed) condition.failedToAnswer(error as Error);
      throw error;
    }
  }

  /** A damaged request must not stop the polls, by which the coordinator hears of it. */
  function holding(): string[] {
    try {
      return desk.cases.unsent().map(({ request }) => request.runId);
    } catch (error) {
      condition.failedToAnswer(error as Error);
      return [];
    }
  }

  const events: LinkEvents = {
    onMessage: (text) =>
      answering(async () => {
        const reply = await desk.answer(text);
        if (reply && !(reply instanceof TributaryError)) await (await link).send(reply);
      }),
    onConnect() {
      options.onConnect?.();
      publication.forget();
      publish();
    },
    onContact: (news) => closed || condition.heard(news),
    state: () => condition.state,
    onError: report,
  };

  /** A bad proxy or authority throws at once. */
  function connect(): Promise<Link> {
    const { queue } = site.membership;
    // Loading BullMQ takes longer than all the rest.
    if (queue) return import('./links/redis-link.js').then(({ redisLink }) => redisLink(site, queue, events));
    return Promise.resolve(httpsLink(site.connection(address, options.localUrl ? fetch : undefined), holding, events));
  }
  let link = connect();

  /** Work that never overlaps itself. */
  function chore(work: () => Promise<unknown>): () => void {
    let busy = false;
    return () => {
      if (busy || closed) return;
      busy = true;
      work()
        .catch(report)
        .finally(() => (busy = false));
    };
  }

  const publish = chore(() => publication.update(async (message) => (await link).send(message)));
  const sendDecisions = chore(async () => {
    if (desk.cases.posted().length === 0 || !(await (await link).catchUp())) return;
    for (const id of desk.cases.posted()) {
      const decided = desk.cases.get(id);
      if (decided) await answering(async () => (await link).send(desk.reply(decided.request, decided.answer)));
      desk.cases.markSent(id);
    }
  });
  // `site move` takes effect without a restart.
  const follow = chore(async () => {
    if (addressOf(site, options.localUrl) === address) return;
    await (await link).close();
    address = addressOf(site, options.localUrl);
    if (!closed) link = connect();
  });
  const inspect = chore(async () => {
    const { problem } = condition.state;
    condition.inspect();
    // A poll that is waiting would bring the news late.
    if (condition.state.problem !== problem) await (await link).catchUp();
  });
  const tidy = chore(() => desk.removeExpired());

  tidy();
  const timers = [
    setInterval(sendDecisions, MILLISECONDS.outbox),
    setInterval(follow, MILLISECONDS.folder),
    setInterval(publish, MILLISECONDS.folder),
    setInterval(inspect, MILLISECONDS.folder),
    setInterval(tidy, MILLISECONDS.tidy),
  ];
  return {
    ready: link.then(({ ready }) => ready),
    async close() {
      closed = true;
      timers.forEach(clearInterval);
      await (await link).close();
    },
  };
}
