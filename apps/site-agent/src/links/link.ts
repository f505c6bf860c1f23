import type { AgentState, DictionaryMessage, Signed, SiteReply } from '#protocol';

export type Outgoing = Signed<SiteReply | DictionaryMessage>;

/** What a link does for the agent, and tells it. */
export interface LinkEvents {
  /** Deals with one message from the coordinator, given as text. If it throws, the message comes again. */
  onMessage(text: unknown): Promise<void>;
  /** At the first connection, and at each one after a loss. */
  onConnect(): void;
  /** The other end has just been heard from: what it sees wrong with the site, and whether nothing waits for it. */
  onContact(news?: { problem?: string; isIdle: boolean }): void;
  state(): AgentState;
  /** Trouble that the link outlasts by itself. */
  onError(error: Error): void;
}

/** An agent's way to its coordinator. It connects in the background, and again for ever. */
export interface Link {
  /** Resolves at the first connection, however long that takes. */
  ready: Promise<void>;
  send(message: Outgoing): Promise<void>;
  /** Whether every message that waits for the site has been dealt with, so that no withdrawal is unread. */
  catchUp(): Promise<boolean>;
  close(): Promise<void>;
}
