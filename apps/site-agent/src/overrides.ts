import { existsSync, rmSync } from 'node:fs';
import * as z from 'zod';
import { readStored, writeStored } from '#disclosure';
import { hashOf, overrideSchema, type Override, type Question } from '#protocol';
import type { SiteFolder } from './site-folder.js';

const grantSchema = z.strictObject({
  format: z.literal('tributary-override'),
  version: z.literal(1),
  expiresAt: z.iso.datetime(),
  override: overrideSchema,
});

export const OVERRIDE_DAYS = 30;

/** The steward's leave to set one rule aside, for the next release of one question. */
export class Overrides {
  constructor(private readonly site: SiteFolder) {}

  grant(question: Question, override: Override): void {
    const expiresAt = new Date(Date.now() + OVERRIDE_DAYS * 86_400_000).toISOString();
    const grant: z.infer<typeof grantSchema> = { format: 'tributary-override', version: 1, expiresAt, override };
    writeStored(this.file(question), grant);
  }

  find(question: Question): Override | undefined {
    const grant = existsSync(this.file(question)) ? readStored(this.file(question), grantSchema) : undefined;
    return grant && Date.parse(grant.expiresAt) > Date.now() ? grant.override : undefined;
  }

  all(): Override[] {
    const ids = this.site.idsIn('overrides', 'json');
    return ids.map((id) => readStored(this.site.file('overrides', `${id}.json`), grantSchema).override);
  }

  spend(question: Question): void {
    rmSync(this.file(question), { force: true });
  }

  private file(question: Question): string {
    return this.site.file('overrides', `${hashOf({ ...question, at: undefined })}.json`);
  }
}
