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
  try {
    return readStored(site.file('contact.json'), contactSchema);
  } catch (error) {
    if (['ENOENT', 'damaged-file'].includes((error as { code: string }).code)) return {};
    throw error;
  }
}

export function writeContact(site: SiteFolder, { at, problem }: Contact): void {
  const contact = { format: 'tributary-contact', version: 1, at, problem };
  writeStored(site.file('contact.json'), contact, 'anything');
}

/** The lock that a running agent holds. */
export const agentLock = (site: SiteFolder): string => site.file('agent');

export const agentProcess = (site: SiteFolder): number | undefined => lockHolder(agentLock(site));
