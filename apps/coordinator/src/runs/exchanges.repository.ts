// The queries about exchanges and their requests.
import { In, IsNull, Not, type EntityManager } from 'typeorm';
import { MOST_OFFERS } from '#api';
import type { Signed, SiteRequest } from '#protocol';
import type { Site } from '../sites/site.entity.js';
import { IssuedRequest, PENDING, StoredExchange } from './run.entities.js';

export type Outstanding = Pick<IssuedRequest, 'hash' | 'message'> &
  Pick<StoredExchange, 'runId' | 'round' | 'study' | 'resends'>;
export type Addressee = Pick<Site, 'id' | 'link'>;

/** A run's studies, counted. */
export interface Tally {
  pendingCount: number;
  releasedCount: number;
  /** Those that have given a summary, or still may. */
  reachable: number;
  /** Those whose rows have nothing to give. */
  empty: number;
}

/** Round by round, and in the plan's order within each. */
export function exchangesOf(
  manager: EntityManager,
  runId: string,
  { replies = false } = {},
): Promise<StoredExchange[]> {
  const query = manager.createQueryBuilder(StoredExchange, 'row').where({ runId });
  return (replies ? query.addSelect('row.reply') : query)
    .orderBy({ 'row.round': 'ASC', 'row.position': 'ASC' })
    .getMany();
}

export const pendingIn = (manager: EntityManager, runId: string): Promise<StoredExchange[]> =>
  manager.find(StoredExchange, { where: { runId, status: In(PENDING) }, order: { position: 'ASC' } });

/** A study that failed the first round with one of the `retried` codes will be asked again. */
export async function tallyOf(
  manager: EntityManager,
  runId: string,
  { retried = [], empty = [] }: { retried?: string[]; empty?: string[] } = {},
): Promise<Tally> {
  const [tally] = await manager.query<Tally[]>(
    `SELECT count(*) FILTER (WHERE status = ANY($2))::int AS "pendingCount",
       count(DISTINCT position) FILTER (WHERE status = 'released')::int AS "releasedCount",
       count(DISTINCT position) FILTER (
         WHERE status = 'released' OR status = ANY($2) OR (status = 'failed' AND round = 1 AND code = ANY($3))
       )::int AS reachable,
       count(*) FILTER (WHERE status = 'failed' AND round = 1 AND code = ANY($4))::int AS empty
     FROM exchanges WHERE run_id = $1`,
    [runId, PENDING, retried, empty],
  );
  return tally;
}

/** By study, for those that were asked. */
export async function firstRequestsOf(manager: EntityManager, runId: string): Promise<Map<string, SiteRequest>> {
  const rows = await manager.query<Pick<IssuedRequest, 'study' | 'message'>[]>(
    `SELECT exchanges.study, message FROM exchanges JOIN requests ON hash = request_hash
     WHERE exchanges.run_id = $1 AND exchanges.round = 1 AND message IS NOT NULL`,
    [runId],
  );
  return new Map(rows.map(({ study, message }) => [study, message.payload]));
}

/** Those of an erased plan count as unknown. */
export const requestsHashed = (manager: EntityManager, hashes: string[]): Promise<IssuedRequest[]> =>
  manager.findBy(IssuedRequest, { hash: In(hashes), message: Not(IsNull()) });

/** Of some runs, or else of all whose deadline is still to come. */
export function withdrawnFrom(
  manager: EntityManager,
  siteId: string,
  runIds?: string[],
): Promise<Pick<StoredExchange, 'runId' | 'study'>[]> {
  return manager.query(
    `SELECT run_id AS "runId", study FROM exchanges JOIN runs ON runs.id = run_id
     WHERE site_id = $1 AND exchanges.status = 'missing' AND request_hash IS NOT NULL
       AND CASE WHEN $2::uuid[] IS NULL THEN deadline > $3 ELSE run_id = ANY($2) END ORDER BY runs.position`,
    [siteId, runIds ?? null, new Date()],
  );
}

/** The open requests in the order of their proofs, with the message of each that the site has not `seen`. */
export function offersTo(
  manager: EntityManager,
  siteId: string,
  seen: string[],
): Promise<{ offer: string; message: Signed<SiteRequest> | null }[]> {
  return manager.query(
    `SELECT offer, CASE WHEN offer <> ALL($2) THEN message END AS message
     FROM exchanges JOIN requests ON hash = request_hash, concat(hash, '.', resends) AS offer
     WHERE status IN ('waiting', 'held') AND site_id = $1 ORDER BY log_size LIMIT ${MOST_OFFERS}`,
    [siteId, seen],
  );
}

/** In the order of their proofs. With `dueBy`, only those to be sent again by then. */
export function outstandingAt(manager: EntityManager, siteId: string, dueBy?: Date): Promise<Outstanding[]> {
  return manager.query(
    `SELECT hash, message, exchanges.run_id AS "runId", exchanges.round, exchanges.study, resends
     FROM exchanges JOIN requests ON hash = request_hash
     WHERE status IN ('waiting', 'held') AND site_id = $1 AND ($2::timestamptz IS NULL OR resend_at <= $2)
     ORDER BY log_size`,
    [siteId, dueBy ?? null],
  );
}

/** A site that exchanges files has no time to resend at, and so is never among them. */
export function sitesAwaited(manager: EntityManager, dueBy?: Date): Promise<Addressee[]> {
  return manager.query(
    `SELECT DISTINCT sites.id, link FROM exchanges JOIN sites ON sites.id = site_id
     WHERE exchanges.status IN ('waiting', 'held') AND resend_at <= $1 ORDER BY sites.id`,
    [dueBy ?? 'infinity'],
  );
}

/** Those of some sites that have yet to answer an earlier request. */
export async function busySites(manager: EntityManager, siteIds: string[]): Promise<Set<string>> {
  const rows = await manager.query<{ id: string }[]>(
    `SELECT DISTINCT site_id AS id FROM exchanges WHERE status = 'waiting' AND site_id = ANY($1)`,
    [siteIds],
  );
  return new Set(rows.map(({ id }) => id));
}

export function runsAwaitingRevokedSites(manager: EntityManager): Promise<{ id: string; sites: string[] }[]> {
  return manager.query(
    `SELECT run_id AS id, array_agg(site_id) AS sites FROM exchanges JOIN sites ON sites.id = site_id
     WHERE exchanges.status IN ('preparing', 'waiting', 'held') AND sites.status = 'revoked' GROUP BY run_id`,
  );
}

/** The exchange that each request belongs to. */
export async function exchangesAskedBy(
  manager: EntityManager,
  requests: IssuedRequest[],
): Promise<Map<IssuedRequest, StoredExchange | undefined>> {
  if (requests.length === 0) return new Map();
  const asked = 'SELECT run_id, round, study FROM requests WHERE hash = ANY(:hashes)';
  const rows = await manager
    .createQueryBuilder(StoredExchange, 'row')
    .where(`(row.runId, row.round, row.study) IN (${asked})`, { hashes: requests.map(({ hash }) => hash) })
    .getMany();
  const keyOf = ({ runId, round, study }: IssuedRequest | StoredExchange): string => `${runId} ${round} ${study}`;
  const byKey = new Map(rows.map((row) => [keyOf(row), row]));
  return new Map(requests.map((request) => [request, byKey.get(keyOf(request))]));
}

/** Stores what replies have changed of these sites and exchanges, in one statement. */
export async function saveAnswers(
  manager: EntityManager,
  answers: { site: Site; exchange: StoredExchange }[],
): Promise<void> {
  if (answers.length === 0) return;
  await manager.query(
    `WITH heard AS (
       UPDATE sites SET witnessed_size = given."witnessedSize", problem = given.problem, last_contact_at = $3
       FROM json_to_recordset($1) AS given (id uuid, "witnessedSize" bigint, problem text) WHERE sites.id = given.id)
     UPDATE exchanges SET status = given.status, code = given.code, variable = given.variable, n = given.n,
       request_hash = "requestHash", reply = given.reply::json, summary_hash = "summaryHash",
       stands_since = "standsSince", proofs_asked = "proofsAsked", answered_at = "answeredAt", resend_at = "resendAt"
     FROM json_to_recordset($2) AS given ("runId" uuid, round int, study text, status text, code text, variable text,
       n float8, "requestHash" text, reply text, "summaryHash" text, "standsSince" timestamptz, "proofsAsked" int,
       "answeredAt" timestamptz, "resendAt" timestamptz)
     WHERE (run_id, exchanges.round, exchanges.study) = ("runId", given.round, given.study)`,
    [
      JSON.stringify(answers.map(({ site: { id, witnessedSize, problem } }) => ({ id, witnessedSize, problem }))),
      JSON.stringify(
        answers.map(({ exchange }) => ({ ...exchange, reply: exchange.reply && JSON.stringify(exchange.reply) })),
      ),
      new Date(),
    ],
  );
}

/** Notes stored requests against their exchanges and sites. */
export async function markAsked(manager: EntityManager, hashes: string[], now: Date, resendAt: Date): Promise<void> {
  await manager.query(
    `UPDATE sites SET sent_size = log_size FROM requests JOIN exchanges USING (run_id, round, study)
     WHERE hash = ANY($1) AND sites.id = site_id`,
    [hashes],
  );
  await manager.query(
    `UPDATE exchanges asked SET
       status = CASE asked.status WHEN 'held' THEN 'held' ELSE 'waiting' END,
       request_hash = hash,
       requested_at = coalesce(requested_at, $2),
       resend_at = CASE transport WHEN 'queue' THEN $3::timestamptz END
     FROM requests, sites
     WHERE hash = ANY($1) AND (asked.run_id, asked.round, asked.study) = (requests.run_id, requests.round, requests.study)
       AND sites.id = site_id`,
    [hashes, now, resendAt],
  );
}

/** The open requests of a run that name an earlier deadline than the run now has. */
export async function outdatedRequests(
  manager: EntityManager,
  runId: string,
  deadline: Date,
): Promise<IssuedRequest[]> {
  const open = await manager.findBy(StoredExchange, { runId, status: In(['waiting', 'held']) });
  const requests = await manager.findBy(IssuedRequest, { hash: In(open.map(({ requestHash }) => requestHash)) });
  return requests.filter(({ message }) => new Date(message.payload.deadline) < deadline);
}
