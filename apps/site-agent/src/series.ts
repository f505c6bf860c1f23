import { existsSync, rmSync } from 'node:fs';
import * as z from 'zod';
import { TributaryError } from '#common';
import { readStored, refusal, writeStored } from '#disclosure';
import { hashOf, overrideSchema, type SiteRequest } from '#protocol';
import type { SiteFolder } from './site-folder.js';

const seriesSchema = z.strictObject({
  format: z.literal('tributary-series'),
  version: z.literal(1),
  /** The most rounds that the request named when the first summary left, and so what the steward was told. */
  rounds: z.int().positive(),
  /** The cases that have been released. */
  released: z.array(z.string()),
  /** Of the first summary: its rows and blur, any rule that was set aside, and whether the steward approved it. */
  basis: z.string().optional(),
  override: overrideSchema.optional(),
  isApproved: z.boolean(),
  keptUntil: z.iso.datetime(),
});

/** The rounds of one question in one run. */
export type Series = Omit<z.infer<typeof seriesSchema>, 'format' | 'version' | 'keptUntil'>;

/** A round is asked once every other site has answered the one before, which can be long after this site's deadline. */
const KEPT_MILLISECONDS = 30 * 86_400_000;

/** Why the case may not be released as a further round, if it may not. */
export function roundFault(series: Series, caseId: string, maxRounds: number, basis?: string): Error | undefined {
  const most = Math.min(series.rounds, maxRounds);
  if (series.released.filter((id) => id !== caseId).length >= most) {
    const limit = most < series.rounds ? "the policy's `maxRounds` allows" : 'its first request named';
    return refusal('too-many-rounds', `this run has had the ${most} answers that ${limit}.`);
  }
  if (basis === series.basis) return undefined;
  const message = 'The rows or the blur have changed since the first answer of this run, so the last answer stands.';
  return new TributaryError('rows-changed', message);
}

export class SeriesStore {
  constructor(private readonly site: SiteFolder) {}

  of(request: SiteRequest): Series | undefined {
    const path = this.pathOf(request);
    return existsSync(path) ? readStored(path, seriesSchema) : undefined;
  }

  put(request: SiteRequest, series: Series): void {
    const keptUntil = new Date(Date.parse(request.deadline) + KEPT_MILLISECONDS).toISOString();
    const stored = { ...series, format: 'tributary-series', version: 1, keptUntil };
    writeStored(this.pathOf(request), stored, 'old-or-new');
  }

  removeExpired(): void {
    for (const id of this.site.idsIn('requests', 'series')) {
      const path = this.site.file('requests', `${id}.series`);
      if (Date.parse(readStored(path, seriesSchema).keptUntil) < Date.now()) rmSync(path, { force: true });
    }
  }

  private pathOf({ runId, study, question }: SiteRequest): string {
    return this.site.file('requests', `${hashOf({ runId, study, question: { ...question, at: undefined } })}.series`);
  }
}
