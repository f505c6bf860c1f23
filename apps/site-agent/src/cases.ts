import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import * as z from 'zod';
import { InputError } from '#common';
import { draftSchema, readStored, writePrivateFile, writeStored, type Prepared } from '#disclosure';
import { answerSchema, hashOf, requestSchema, summarySchema, type SiteRequest } from '#protocol';
import type { SiteFolder } from './site-folder.js';

const caseSchema = z.strictObject({
  format: z.literal('tributary-case'),
  version: z.literal([1, 2]),
  id: z.string(),
  /** The newest request for it: one may be issued again with a fresh proof. */
  request: requestSchema,
  answer: answerSchema,
  /** While the answer is `held`: what would leave, and what it was made from. */
  proposal: z
    .strictObject({
      summary: summarySchema,
      standsSince: z.iso.datetime().optional(),
      reason: z.string().optional(),
      draft: draftSchema.optional(),
    })
    .optional(),
});

/** One study of one run, and the answer that it got. */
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
      return readStored(this.file(id, 'json'), caseSchema, 2);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    }
  }

  put(fields: Omit<Case, 'format' | 'version'>, heldBytes?: Uint8Array): void {
    if (heldBytes) writePrivateFile(this.file(fields.id, 'rows'), heldBytes);
    const [path, rows] = [this.file(fields.id, 'json'), this.file(fields.id, 'rows')];
    const wasHeld = existsSync(rows);
    // An answer that no steward had a part in can be made again, since the ledger remembers what has left.
    writeStored(path, { format: 'tributary-case', version: 2, ...fields }, wasHeld ? 'the-new' : 'old-or-new');
    if (wasHeld && !fields.proposal) rmSync(rows, { force: true });
  }

  /** Those that wait for the steward, oldest first. */
  held(): HeldCase[] {
    return this.ids('requests', 'rows')
      .flatMap((id) => this.get(id) ?? [])
      .filter((found): found is HeldCase => found.proposal !== undefined && !hasExpired(found.request))
      .sort((a, b) => a.request.issuedAt.localeCompare(b.request.issuedAt));
  }

  /** Those whose answer has yet to leave. */
  unsent(): Case[] {
    return [...this.held(), ...this.posted().flatMap((id) => this.get(id) ?? [])];
  }

  prepared(id: string, draft: Prepared['draft']): Prepared {
    const bytes = readFileSync(this.file(id, 'rows'));
    if (createHash('sha256').update(bytes).digest('hex') === draft.rowsHash) return { draft, bytes };
    throw new InputError('damaged-file', `${this.file(id, 'rows')} is damaged. Reject the request.`);
  }

  /** Asks the agent, which may be another process or not running, to send this case's answer. */
  post(id: string): void {
    writePrivateFile(this.site.file('outbox', `${id}.send`), '');
  }

  posted(): string[] {
    return this.ids('outbox', 'send');
  }

  markSent(id: string): void {
    rmSync(this.site.file('outbox', `${id}.send`), { force: true });
  }

  removeExpired(): void {
    for (const id of this.ids('requests', 'json')) {
      const found = this.get(id);
      if (!found || !hasExpired(found.request)) continue;
      for (const extension of ['rows', 'json']) rmSync(this.file(id, extension), { force: true });
      this.markSent(id);
    }
  }

  private file(id: string, extension: string): string {
    return this.site.file('requests', `${id}.${extension}`);
  }

  private ids(folder: string, extension: string): string[] {
    const names = existsSync(this.site.file(folder)) ? readdirSync(this.site.file(folder)) : [];
    return names.filter((name) => name.endsWith(`.${extension}`)).map((name) => name.split('.')[0]);
  }
}
