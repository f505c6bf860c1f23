import { randomUUID } from 'node:crypto';
import { ApiError } from '#api';
import { SOFTWARE_VERSION } from '#common';
import { MESSAGE_VERSION, signMessage, type AgentState, type Heartbeat, type Signed } from '#protocol';
import { readContact, writeContact } from './contact.js';
import { folderProblems, problemIn, TWO_AGENTS, type Problem } from './health.js';
import type { SiteFolder } from './site-folder.js';

/** How stale the time of the last contact may be on disk; and how long an answer that failed counts, unless it fails again. */
const MILLISECONDS = { contact: 10_000, fault: 120_000 };

export function heartbeatOf(site: SiteFolder, agent: AgentState): Signed<Heartbeat> {
  const { siteId } = site.membership;
  const sentAt = new Date().toISOString();
  const beat = {
    format: 'tributary-heartbeat',
    version: 2,
    siteId,
    sentAt,
    software: SOFTWARE_VERSION,
    agent,
  } as const;
  return signMessage(beat, site.keys);
}

export const stateWith = (problem?: Problem): AgentState => ({ reads: MESSAGE_VERSION, problem: problem?.code });

/** How a running agent is, as it tells the coordinator and, through `contact.json`, its steward. */
export class Condition {
  private readonly instance = randomUUID();
  private inFolder?: Problem;
  private inAnswering?: Problem & { at: number };
  private inConnecting?: Problem;
  private lastError?: string;
  private hasTwin = false;
  private contactAt?: string;
  private written = { at: 0, problem: '' };

  /** `onProblem` hears of each new problem but a lost connection. */
  constructor(
    private readonly site: SiteFolder,
    private readonly onProblem?: (problem: Problem) => void,
  ) {
    this.contactAt = readContact(site).at;
  }

  get state(): AgentState {
    return { ...stateWith(this.inFolder ?? this.inAnswering), instance: this.instance };
  }

  /** Looks at the folder again. */
  inspect(): void {
    [this.inFolder] = folderProblems(this.site);
    if (this.inAnswering && Date.now() - this.inAnswering.at > MILLISECONDS.fault) this.inAnswering = undefined;
    this.record();
  }

  answered(): void {
    this.inAnswering = undefined;
    this.record();
  }

  failedToAnswer(error: Error): void {
    const otherwise =
      error instanceof ApiError
        ? { code: 'replies-fail', message: `A reply did not get through. ${error.message}` }
        : { code: 'site-error', message: error.message };
    this.inAnswering = { ...(problemIn(error) ?? otherwise), at: Date.now() };
    this.record();
  }

  heard({ problem, isIdle }: { problem?: string; isIdle?: boolean } = {}): void {
    this.inConnecting = undefined;
    if (!this.inAnswering) this.lastError = undefined;
    this.hasTwin = problem === TWO_AGENTS.code;
    if (isIdle) this.inAnswering = undefined;
    this.contactAt = new Date().toISOString();
    this.record(Date.now() - this.written.at > MILLISECONDS.contact);
  }

  /** Whether that is news. */
  stumbled(error: NodeJS.ErrnoException): boolean {
    const message = error.message || String(error.code);
    const isNew = message !== this.lastError;
    this.lastError = message;
    const code = error.code === 'old-key' ? 'unfinished-rotation' : 'no-connection';
    this.inConnecting = problemIn(error) ?? { code, message };
    this.record();
    return isNew;
  }

  private record(isDue = false): void {
    const own = this.inFolder ?? this.inAnswering ?? (this.hasTwin ? TWO_AGENTS : undefined);
    const { code, message = '' } = own ?? this.inConnecting ?? {};
    if (message === this.written.problem && !isDue) return;
    if (own && message !== this.written.problem) this.onProblem?.(own);
    this.written = { at: Date.now(), problem: message };
    try {
      writeContact(this.site, { at: this.contactAt, code, problem: message || undefined });
    } catch {
      // A folder that cannot be written is found by `inspect`, and by the steward's commands.
    }
  }
}
