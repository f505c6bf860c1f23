import { existsSync } from 'node:fs';
import * as z from 'zod';
import { lockHolder } from '#common';
import { readStored, writeStored } from '#disclosure';
import type { SiteFolder } from './site-folder.js';

const contactSchema = z.strictObject({
  format: z.literal('tributary-contact'),
  version: z.literal(1),
  /** When the queue last took a message from this site. */
  at: z.iso.datetime().optional(),
  /** What has stood in the way since. */
  problem: z.string().optional(),
});
export type Contact = Pick<z.infer<typeof contactSchema>, 'at' | 'problem'>;

export function readContact(site: SiteFolder): Contact {
  const path = site.file('contact.json');
  return existsSync(path) ? readStored(path, contactSchema) : {};
}

export function writeContact(site: SiteFolder, { at, problem }: Contact): void {
  const contact = { format: 'tributary-contact', version: 1, at, problem };
  writeStored(site.file('contact.json'), contact);
}

/** The lock that a running agent holds. */
export const agentLock = (site: SiteFolder): string => site.file('agent');

export const agentProcess = (site: SiteFolder): number | undefined => lockHolder(agentLock(site));
