import { existsSync, rmSync } from 'node:fs';
import * as z from 'zod';
import { readStored, writePrivateFile, writeStored } from '#disclosure';
import { answerSchema, hashOf, requestSchema, summarySchema, type SiteRequest } from '#protocol';
import type { SiteFolder } from './site-folder.js';

/** An empty file marks a case that waits. Cases of versions 1 and 2 have a file of digests in its place. */
const MARKS = ['held', 'rows'];

const caseSchema = z.strictObject({
  format: z.literal('tributary-case'),
  version: z.literal([1, 2, 3]),
  id: z.string(),
  /** The newest request for it: one may be issued again with a fresh proof. */
  request: requestSchema,
  answer: answerSchema,
  /** While the answer is `held`: what would leave. Only versions 1 and 2 have a `draft`, which marks exact figures. */
  proposal: z
    .object({ summary: summarySchema, basis: z.string().optional(), draft: z.unknown().optional() })
    .optional(),
});

/** One question of one run, and the answer that it got. */
export type Case = z.infer<typeof caseSchema>;

export type HeldCase = Required<Case>;

const hashes = new WeakMap<SiteRequest, { request: string; case: string }>();

/** Each step of an answer needs them. */
export function hashesOf(request: SiteRequest): { request: string; case: string } {
  const { runId, study, question } = request;
  const known = hashes.get(request) ?? { request: hashOf(request), case: hashOf({ runId, study, question }) };
  hashes.set(request, known);
  return known;
}

export const caseIdOf = (request: SiteRequest): string => hashesOf(request).case;

export const hasExpired = ({ deadline }: SiteRequest): boolean => Date.parse(deadline) < Date.now();

/** Answers are kept until their request's deadline, so that a request delivered again gets the same one. */
export class Cases {
  constructor(private readonly site: SiteFolder) {}

  get(id: string): Case | undefined {
    try {
      return readStored(this.file(id, 'json'), caseSchema, 3);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    }
  }

  put(fields: Omit<Case, 'format' | 'version'>): void {
    const { id, proposal } = fields;
    if (proposal) writePrivateFile(this.file(id, 'held'), '');
    const wasHeld = MARKS.some((mark) => existsSync(this.file(id, mark)));
    const stored = { format: 'tributary-case', version: 3, ...fields };
    // An answer that no steward had a part in can be made again.
    writeStored(this.file(id, 'json'), stored, wasHeld ? 'the-new' : 'old-or-new');
    if (wasHeld) for (const mark of proposal ? ['rows'] : MARKS) rmSync(this.file(id, mark), { force: true });
  }

  all(): Case[] {
    return this.site.idsIn('requests', 'json').flatMap((id) => this.get(id) ?? []);
  }

  /** Those that wait for the steward, oldest first. */
  held(): HeldCase[] {
    return [...new Set(MARKS.flatMap((mark) => this.site.idsIn('requests', mark)))]
      .flatMap((id) => this.get(id) ?? [])
      .filter((found): found is HeldCase => found.proposal !== undefined && !hasExpired(found.request))
      .sort((a, b) => a.request.issuedAt.localeCompare(b.request.issuedAt));
  }

  /** Those whose answer has yet to leave. */
  unsent(): Case[] {
    return [...this.held(), ...this.posted().flatMap((id) => this.get(id) ?? [])];
  }

  /** Asks the agent, which may be another process or not running, to send this case's answer. */
  post(id: string): void {
    writePrivateFile(this.site.file('outbox', `${id}.send`), '');
  }

  posted(): string[] {
    return this.site.idsIn('outbox', 'send');
  }

  markSent(id: string): void {
    rmSync(this.site.file('outbox', `${id}.send`), { force: true });
  }

  removeExpired(): void {
    for (const id of this.site.idsIn('requests', 'json')) {
      const found = this.get(id);
      if (!found || !hasExpired(found.request)) continue;
      for (const extension of [...MARKS, 'json']) rmSync(this.file(id, extension), { force: true });
      this.markSent(id);
    }
  }

  private file(id: string, extension: string): string {
    return this.site.file('requests', `${id}.${extension}`);
  }
}
