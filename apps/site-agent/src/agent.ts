import { InputError, SOFTWARE_VERSION, TributaryError } from '#common';
import { hashOf, signMessage, type Heartbeat, type QueueAddress, type Signed, type SiteReply } from '#protocol';
import { Broker, replyQueue, requestQueue } from '#queue';
import { readContact, writeContact, type Contact } from './contact.js';
import { Desk } from './desk.js';
import { SiteFolder } from './site-folder.js';
import type { LogEntry } from './site-log.js';
import { assessOnThread, startThreads } from './threads.js';

const HEARTBEAT_MILLISECONDS = 15_000;
const OUTBOX_MILLISECONDS = 500;
const TIDY_MILLISECONDS = 3_600_000;

export interface AgentOptions {
  /** Takes the place of the address that the site was given when it joined. */
  queue?: QueueAddress;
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

/** Answers a site's requests until it is closed. Any number of agents can share a process. */
export function startAgent(folder: string, options: AgentOptions = {}): Agent {
  const site = new SiteFolder(folder, options.onEvent);
  const { siteId, queue } = site.membership;
  const address = options.queue ?? queue;
  if (!address) {
    throw new InputError('no-queue', 'This site exchanges files. Answer a request with `tributary site answer FILE`.');
  }
  if (!options.inline) startThreads();
  const desk = new Desk(site, options.inline ? undefined : assessOnThread);
  let contact = readContact(site);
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

  /** A chore that never overlaps itself: while Redis is away, a call to it waits. */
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

  // The id is the same for the same answer to the same request under the same key, whenever it was signed.
  const send = (reply: Signed<SiteReply>): Promise<void> => {
    const id = hashOf([reply.payload.requestHash, reply.payload.answer, reply.keyId]);
    return broker.send(replyQueue(siteId), 'reply', `reply-${id}`, reply);
  };

  const beat = chore(async () => {
    const sentAt = new Date().toISOString();
    const beat: Heartbeat = { format: 'tributary-heartbeat', version: 1, siteId, sentAt, software: SOFTWARE_VERSION };
    // Under one id, heartbeats do not pile up while no coordinator runs.
    await broker.send(replyQueue(siteId), 'heartbeat', 'heartbeat', signMessage(beat, site.keys), { attempts: 1 });
    remember({ at: new Date().toISOString(), problem: undefined });
  });

  const sendDecisions = chore(async () => {
    for (const id of desk.cases.posted()) {
      const decided = desk.cases.get(id);
      if (decided) await send(desk.reply(decided.request, decided.answer));
      desk.cases.markSent(id);
    }
  });

  const tidy = chore(() => site.exclusively(() => desk.cases.removeExpired()));

  const broker = new Broker(address, {
    onError: report,
    onConnect() {
      options.onConnect?.();
      beat();
    },
  });
  broker.work(requestQueue(siteId), async ({ data }) => {
    const reply = await desk.answer(data?.message);
    if (!(reply instanceof TributaryError)) await send(reply);
  });
  contact = { at: contact.at };
  tidy();
  const timers = [
    setInterval(beat, HEARTBEAT_MILLISECONDS),
    setInterval(sendDecisions, OUTBOX_MILLISECONDS),
    setInterval(tidy, TIDY_MILLISECONDS),
  ];

  return {
    ready: broker.ready(),
    async close() {
      closed = true;
      timers.forEach(clearInterval);
      await broker.close();
    },
  };
}
