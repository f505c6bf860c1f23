// The queries about sites.
import { In, MoreThan, type EntityManager } from 'typeorm';
import type { DictionaryEntry } from '#protocol';
import { Site } from './site.entity.js';

/** A revoked name may have been invited again. The newest site of a name is the one that counts. */
export async function sitesByName(manager: EntityManager): Promise<Map<string, Site>> {
  const sites = await manager.find(Site, { order: { invitedAt: 'ASC' } });
  return new Map(sites.map((site) => [site.name, site]));
}

export function sitesWithQueues(manager: EntityManager, revokedSince: Date): Promise<Site[]> {
  return manager.findBy(Site, [
    { transport: 'queue', status: 'active' },
    { transport: 'queue', revokedAt: MoreThan(revokedSince) },
  ]);
}

/** By study, those that a run's sites have published. */
export async function dictionariesFor(manager: EntityManager, runId: string): Promise<Map<string, DictionaryEntry[]>> {
  const rows = await manager.query<{ study: string; dictionary: DictionaryEntry[] }[]>(
    `SELECT study, dictionary FROM exchanges JOIN sites ON sites.id = site_id
     WHERE run_id = $1 AND exchanges.status = 'preparing' AND has_dictionary`,
    [runId],
  );
  return new Map(rows.map(({ study, dictionary }) => [study, dictionary]));
}

export const sitesWithIds = (manager: EntityManager, ids: string[]): Promise<Site[]> =>
  manager.findBy(Site, { id: In(ids) });

/** Null while another transaction holds the site's row. */
export function lockIfFree(manager: EntityManager, id: string): Promise<Site | null> {
  return manager.findOne(Site, { where: { id }, lock: { mode: 'for_no_key_update', onLocked: 'skip_locked' } });
}

/** Every key that the site ever had. */
export async function keysOf(manager: EntityManager, id: string): Promise<string[]> {
  const rows = await manager.query<{ key: string }[]>('SELECT public_key AS key FROM site_keys WHERE site_id = $1', [
    id,
  ]);
  return rows.map(({ key }) => key);
}

/** Whether no site had the key before. */
export async function claimKey(manager: EntityManager, id: string, publicKey: string): Promise<boolean> {
  const claimed = await manager.query<unknown[]>(
    'INSERT INTO site_keys (public_key, site_id) VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING 1',
    [publicKey, id],
  );
  return claimed.length > 0;
}

/** It stands until the agent next speaks. */
export async function noteProblem(manager: EntityManager, id: string, problem: string): Promise<void> {
  await manager.query(
    `UPDATE sites SET agent = agent || jsonb_build_object('problem', $2::text)
     WHERE id = $1 AND agent ->> 'problem' IS DISTINCT FROM $2`,
    [id, problem],
  );
}
