import { InputError, TributaryError } from '#common';
import { readContact, writeContact, type Contact } from './contact.js';
import { Desk } from './desk.js';
import { httpsLink } from './links/https-link.js';
import type { Link, LinkEvents } from './links/link.js';
import { announceWaiting } from './notify.js';
import { Publication } from './publication.js';
import { SiteFolder } from './site-folder.js';
import type { LogEntry } from './site-log.js';
import { assessOnThread, describeOnThread, startThreads } from './threads.js';

const MILLISECONDS = { outbox: 500, folder: 5000, contact: 10_000, tidy: 3_600_000 };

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
  let contact: Contact = { at: readContact(site).at };
  let noted = 0;
  let closed = false;

  function remember(change: Contact): void {
    if (closed) return;
    try {
      writeContact(site, (contact = { ...contact, ...change }));
    } catch (error) {
      options.onError?.(error as Error);
    }
  }

  function report(error: NodeJS.ErrnoException): void {
    const problem = error.message || error.code;
    if (closed || problem === contact.problem) return;
    remember({ problem });
    options.onError?.(error);
  }

  const events: LinkEvents = {
    async onMessage(text) {
      const reply = await desk.answer(text);
      if (reply && !(reply instanceof TributaryError)) await (await link).send(reply);
    },
    onConnect() {
      options.onConnect?.();
      publication.forget();
      publish();
    },
    onContact() {
      if (contact.problem === undefined && Date.now() - noted < MILLISECONDS.contact) return;
      noted = Date.now();
      remember({ at: new Date().toISOString(), problem: undefined });
    },
    onError: report,
  };

  /** A bad proxy or authority throws at once. */
  function connect(): Promise<Link> {
    const { queue } = site.membership;
    // Loading BullMQ takes longer than all the rest.
    if (queue) return import('./links/redis-link.js').then(({ redisLink }) => redisLink(site, queue, events));
    const holding = (): string[] => desk.cases.unsent().map(({ request }) => request.runId);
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
      if (decided) await (await link).send(desk.reply(decided.request, decided.answer));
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
  const tidy = chore(() => site.exclusively(() => desk.cases.removeExpired()));

  tidy();
  const timers = [
    setInterval(sendDecisions, MILLISECONDS.outbox),
    setInterval(follow, MILLISECONDS.folder),
    setInterval(publish, MILLISECONDS.folder),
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
