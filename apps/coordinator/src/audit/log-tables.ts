// The log's two tables as a Merkle tree: append to it, read its head, prove things about it.
import type { EntityManager } from 'typeorm';
import {
  assembleProof,
  entryText,
  Frontier,
  leafHash,
  openCheckpoint,
  signCheckpoint,
  type EntryDraft,
  type LogIdentity,
  type ProofPath,
} from '#audit';
import { TributaryError } from '#common';

export interface Head {
  size: number;
  checkpoint: string;
}

interface HeadRow {
  size: string;
  frontier: Buffer;
  checkpoint: string | null;
}

const HASH_BYTES = 32;
const REFUSED_BY_TRIGGER = 'P0001';

function splitHashes(bytes: Buffer): string[] {
  return bytes.toString('hex').match(/.{64}/g) ?? [];
}

export function damagedLog(fault: string): TributaryError {
  return new TributaryError('log-damaged', `The audit log is damaged: ${fault}. Run "tributary audit verify".`);
}

export async function readHead(manager: EntityManager, identity: LogIdentity): Promise<Head> {
  const [row] = await manager.query<HeadRow[]>('SELECT size, checkpoint FROM audit_head');
  if (!row) throw damagedLog('its head is gone');
  const empty = new Frontier();
  return {
    size: Number(row.size),
    checkpoint: row.checkpoint ?? signCheckpoint({ size: empty.size, root: empty.root() }, identity),
  };
}

/** The coordinator extends only a tree that it signed, so it never lends its signature to an edit of the tables. */
function trustedFrontier(row: HeadRow | undefined, identity: LogIdentity): Frontier {
  if (!row) throw damagedLog('its head is gone');
  if (row.size === '0') return new Frontier();
  const frontier = new Frontier(Number(row.size), splitHashes(row.frontier));
  const signed = openCheckpoint(row.checkpoint ?? '', identity.keys.publicKey);
  if (signed?.origin !== identity.origin) {
    throw new TributaryError(
      'log-foreign',
      "The audit log in this database was not signed with this coordinator's key. Start it with the key that began the log.",
    );
  }
  if (signed.size !== frontier.size || signed.root !== frontier.root()) {
    throw damagedLog('its head differs from its signed checkpoint');
  }
  return frontier;
}

/** Holds the log's lock until the transaction ends. Times come from the database: one clock for all coordinators. */
export async function writeEntries(manager: EntityManager, drafts: EntryDraft[], identity: LogIdentity): Promise<void> {
  const [row] = await manager.query<(HeadRow & { now: Date })[]>(
    'WITH head AS MATERIALIZED (SELECT * FROM audit_head FOR UPDATE) SELECT *, clock_timestamp() AS now FROM head',
  );
  const frontier = trustedFrontier(row, identity);
  const texts = drafts.map((draft, offset) => entryText(draft, frontier.size + offset, row.now));
  const subtrees = texts.map((text) => frontier.append(leafHash(text)).join(''));
  await manager
    .query(
      `INSERT INTO audit_entries (index, entry, subtrees)
     SELECT $1::bigint + position - 1, entry::json, decode(subtrees, 'hex')
     FROM unnest($2::text[], $3::text[]) WITH ORDINALITY AS added (entry, subtrees, position) ORDER BY position`,
      [row.size, texts, subtrees],
    )
    .catch((error: { code?: string }) => {
      throw error.code === REFUSED_BY_TRIGGER ? damagedLog('its entries do not end where its checkpoint does') : error;
    });
  await manager.query(`UPDATE audit_head SET size = $1, frontier = decode($2, 'hex'), checkpoint = $3`, [
    frontier.size,
    frontier.hashes.join(''),
    signCheckpoint({ size: frontier.size, root: frontier.root() }, identity),
  ]);
}

/** One query, of O(log n) rows for each proof. */
export async function readProofs(manager: EntityManager, paths: ProofPath[]): Promise<string[][]> {
  const wanted = [...new Set(paths.flat(2).map(({ last }) => last))];
  if (wanted.length === 0) return paths.map(() => []);
  const rows = await manager.query<{ index: string; subtrees: Buffer }[]>(
    'SELECT index, subtrees FROM audit_entries WHERE index = ANY($1)',
    [wanted],
  );
  const stored = new Map(rows.map(({ index, subtrees }) => [Number(index), subtrees]));
  return paths.map((path) =>
    assembleProof(path, ({ last, level }) => {
      const hash = stored.get(last)?.subarray(level * HASH_BYTES, (level + 1) * HASH_BYTES);
      if (hash?.length !== HASH_BYTES) throw damagedLog(`entry ${last} is missing or incomplete`);
      return hash.toString('hex');
    }),
  );
}
