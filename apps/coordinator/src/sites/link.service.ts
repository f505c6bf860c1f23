import { Injectable } from '@nestjs/common';
import { MOST_OFFERS, type InputOf, type RouteResponse, type ROUTES } from '#api';
import { agentStateSchema, MAX_MESSAGE_BYTES, signedDictionarySchema } from '#protocol';
import { replyJob, replyQueue } from '#queue';
import { Notifications } from '../database/notifications.js';
import { Store } from '../database/store.js';
import { checked, jsonText, Refusal } from '../http/index.js';
import { Queues } from '../queues/queues.js';
import { Dispatch } from '../runs/dispatch.js';
import { readReply } from '../runs/read-reply.js';
import { REJECTIONS } from '../runs/rejections.js';
import { offersTo } from '../runs/exchanges.repository.js';
import { ContactsService } from './contacts.service.js';

type Poll = InputOf<'pollLink'>['body'];
type Offers = RouteResponse<typeof ROUTES.pollLink>;

const MESSAGES_IN_ONE_ANSWER = 10;
/** What one site may have in the queue unread: many ordinary messages, or a few large ones. */
const BACKLOG = { messages: 100, largeBytes: MAX_MESSAGE_BYTES / 64, largeMessages: 4 };
const OPEN_POLLS = 4;

/** Serves the sites that poll. Requests come from PostgreSQL, which keeps them anyway; what a site sends goes to BullMQ. */
@Injectable()
export class LinkService {
  /** The way to end each of a site's polls that wait. */
  private readonly waiting = new Map<string, Set<() => void>>();

  constructor(
    private readonly contacts: ContactsService,
    private readonly store: Store,
    private readonly notifications: Notifications,
    private readonly dispatch: Dispatch,
    private readonly queues: Queues,
  ) {}

  async poll(siteId: string, poll: Poll): Promise<Offers> {
    const agent = checked(agentStateSchema.optional(), poll.agent, 'body');
    const problem = await this.contacts.notePoll(siteId, poll.software, agent);
    const own = this.waiting.get(siteId) ?? new Set();
    const over = new AbortController();
    const end = (): void => over.abort();
    this.waiting.set(siteId, own.add(end));
    // A proxy that restarts can leave a poll behind, so the oldest gives way.
    if (own.size > OPEN_POLLS) [...own].slice(0, -OPEN_POLLS).forEach((earlier) => earlier());
    try {
      const look = (): Promise<Offers> => this.offersFor(siteId, poll);
      const offers = await this.notifications.waitFor(
        `site:${siteId}`,
        poll.wait,
        look,
        ({ messages }) => messages.length > 0,
        over.signal,
      );
      return problem === 'two-agents' ? { ...offers, problem } : offers;
    } finally {
      own.delete(end);
    }
  }

  /** The queue's reader checks the signature, and keeps the record of a message that fails. */
  async relay(siteId: string, body: { payload?: { format?: unknown } }): Promise<void> {
    const text = jsonText(body);
    const message =
      body.payload?.format === 'tributary-dictionary'
        ? (signedDictionarySchema.safeParse(body).data ?? 'malformed')
        : readReply(text);
    if (typeof message === 'string') throw new Refusal(400, message, `The message is rejected. ${REJECTIONS[message]}`);

    const { broker } = this.queues;
    const handOver = async (): Promise<void> => {
      const unread = await broker.queue(replyQueue(siteId)).getJobCountByTypes('waiting', 'delayed');
      if (unread >= (text.length > BACKLOG.largeBytes ? BACKLOG.largeMessages : BACKLOG.messages)) {
        throw new Refusal(429, 'backlog', "The site's earlier messages have not been read yet. Try again shortly.");
      }
      await broker.send(replyQueue(siteId), ...replyJob(message), message);
    };
    await broker.promptly(handOver).catch((error: unknown) => {
      throw error instanceof Refusal
        ? error
        : new Refusal(503, 'unavailable', 'The queue does not answer. Try again shortly.');
    });
  }

  private async offersFor(siteId: string, { seen, holding }: Poll): Promise<Offers> {
    const withdrawals = holding.length > 0 ? await this.dispatch.withdrawalsFor(siteId, holding) : [];
    const open = [
      ...withdrawals.map((message) => ({ offer: message.signature.slice(0, 64), message })),
      ...(await offersTo(this.store.manager, siteId, seen)),
    ].slice(0, MOST_OFFERS);
    const unseen = open.flatMap(({ offer, message }) => (message && !seen.includes(offer) ? [{ offer, message }] : []));
    return { offers: open.map(({ offer }) => offer), messages: unseen.slice(0, MESSAGES_IN_ONE_ANSWER) };
  }
}
