// The queries about runs and their requests that take more than one table or one statement.
import { In, type EntityManager } from 'typeorm';
import { MOST_OFFERS } from '#api';
import type { Signed, SiteRequest } from '#protocol';
import type { Site } from '../sites/site.entity.js';
import { IssuedRequest, RunStudy } from './run.entities.js';

export type Outstanding = Pick<IssuedRequest, 'hash' | 'message'> & Pick<RunStudy, 'resends'>;
export type Addressee = Pick<Site, 'id' | 'link'>;

export const studiesOf = (manager: EntityManager, runId: string): Promise<RunStudy[]> =>
  manager.find(RunStudy, { where: { runId }, order: { position: 'ASC' } });

/** Of some runs, or else of all whose deadline is still to come. */
export function withdrawnFrom(
  manager: EntityManager,
  siteId: string,
  runIds?: string[],
): Promise<Pick<RunStudy, 'runId' | 'study'>[]> {
  return manager.query(
    `SELECT run_id AS "runId", study FROM run_studies JOIN runs ON runs.id = run_id
     WHERE site_id = $1 AND run_studies.status = 'missing' AND request_hash IS NOT NULL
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
     FROM run_studies JOIN requests ON hash = request_hash, concat(hash, '.', resends) AS offer
     WHERE status IN ('waiting', 'held') AND site_id = $1 ORDER BY log_size LIMIT ${MOST_OFFERS}`,
    [siteId, seen],
  );
}

/** In the order of their proofs. With `dueBy`, only those to be sent again by then. */
export function outstandingAt(manager: EntityManager, siteId: string, dueBy?: Date): Promise<Outstanding[]> {
  return manager.query(
    `SELECT hash, message, resends FROM run_studies JOIN requests ON hash = request_hash
     WHERE status IN ('waiting', 'held') AND site_id = $1 AND ($2::timestamptz IS NULL OR resend_at <= $2)
     ORDER BY log_size`,
    [siteId, dueBy ?? null],
  );
}

/** A site that exchanges files has no time to resend at, and so is never among them. */
export function sitesAwaited(manager: EntityManager, dueBy?: Date): Promise<Addressee[]> {
  return manager.query(
    `SELECT DISTINCT sites.id, link FROM run_studies JOIN sites ON sites.id = site_id
     WHERE run_studies.status IN ('waiting', 'held') AND resend_at <= $1 ORDER BY sites.id`,
    [dueBy ?? 'infinity'],
  );
}

/** Those of some sites that have yet to answer an earlier request. */
export async function busySites(manager: EntityManager, siteIds: string[]): Promise<Set<string>> {
  const rows = await manager.query<{ id: string }[]>(
    `SELECT DISTINCT site_id AS id FROM run_studies WHERE status = 'waiting' AND site_id = ANY($1)`,
    [siteIds],
  );
  return new Set(rows.map(({ id }) => id));
}

export function runsAwaitingRevokedSites(manager: EntityManager): Promise<{ id: string; sites: string[] }[]> {
  return manager.query(
    `SELECT run_id AS id, array_agg(site_id) AS sites FROM run_studies JOIN sites ON sites.id = site_id
     WHERE run_studies.status IN ('preparing', 'waiting', 'held') AND sites.status = 'revoked' GROUP BY run_id`,
  );
}

/** The study that each request asks about. */
export async function studiesAskedBy(manager: EntityManager, requests: IssuedRequest[]): Promise<RunStudy[]> {
  if (requests.length === 0) return [];
  const keys = { runs: requests.map(({ runId }) => runId), studies: requests.map(({ study }) => study) };
  const rows = manager.createQueryBuilder(RunStudy, 'row');
  return rows
    .where('(row.runId, row.study) IN (SELECT * FROM unnest(CAST(:runs AS uuid[]), CAST(:studies AS text[])))', keys)
    .getMany();
}

/** Stores what replies have changed of these sites and studies, in one statement. */
export async function saveAnswers(manager: EntityManager, sites: Site[], studies: RunStudy[]): Promise<void> {
  if (sites.length === 0) return;
  await manager.query(
    `WITH heard AS (
       UPDATE sites SET witnessed_size = given."witnessedSize", problem = given.problem, last_contact_at = $3
       FROM json_to_recordset($1) AS given (id uuid, "witnessedSize" bigint, problem text) WHERE sites.id = given.id)
     UPDATE run_studies SET status = given.status, code = given.code, variable = given.variable, n = given.n,
       request_hash = "requestHash", reply = given.reply::json, summary_hash = "summaryHash",
       stands_since = "standsSince", answered_at = $3, resend_at = NULL
     FROM json_to_recordset($2) AS given ("runId" uuid, study text, status text, code text, variable text, n float8,
       "requestHash" text, reply text, "summaryHash" text, "standsSince" timestamptz)
     WHERE (run_id, run_studies.study) = ("runId", given.study)`,
    [
      JSON.stringify(sites.map(({ id, witnessedSize, problem }) => ({ id, witnessedSize, problem }))),
      JSON.stringify(studies.map((row) => ({ ...row, reply: row.reply && JSON.stringify(row.reply) }))),
      new Date(),
    ],
  );
}

/** Notes stored requests against their studies and sites. */
export async function markAsked(manager: EntityManager, hashes: string[], now: Date, resendAt: Date): Promise<void> {
  await manager.query(
    `UPDATE sites SET sent_size = log_size FROM requests JOIN run_studies USING (run_id, study)
     WHERE hash = ANY($1) AND sites.id = site_id`,
    [hashes],
  );
  await manager.query(
    `UPDATE run_studies asked SET
       status = CASE asked.status WHEN 'held' THEN 'held' ELSE 'waiting' END,
       request_hash = hash,
       requested_at = coalesce(requested_at, $2),
       resend_at = CASE transport WHEN 'queue' THEN $3::timestamptz END
     FROM requests, sites
     WHERE hash = ANY($1) AND (asked.run_id, asked.study) = (requests.run_id, requests.study) AND sites.id = site_id`,
    [hashes, now, resendAt],
  );
}

/** The open requests of a run that name an earlier deadline than the run now has. */
export async function outdatedRequests(
  manager: EntityManager,
  runId: string,
  deadline: Date,
): Promise<IssuedRequest[]> {
  const open = await manager.findBy(RunStudy, { runId, status: In(['waiting', 'held']) });
  const requests = await manager.findBy(IssuedRequest, { hash: In(open.map(({ requestHash }) => requestHash)) });
  return requests.filter(({ message }) => new Date(message.payload.deadline) < deadline);
}

/** Notes that a coordinator is listening, unless none has for `seconds`. Times are the database's, which all share. */
export async function stillListening(manager: EntityManager, seconds: number): Promise<boolean> {
  const [, changed] = await manager.query<[unknown, number]>(
    `UPDATE listening SET at = clock_timestamp() WHERE at > clock_timestamp() - make_interval(secs => $1)`,
    [seconds],
  );
  return changed > 0;
}

/** Notes it in any case, and returns the time since any last did. */
export async function resumeListening(manager: EntityManager): Promise<{ from: Date; to: Date }> {
  const [{ at: from }] = await manager.query<{ at: Date }[]>('SELECT at FROM listening FOR UPDATE');
  const [[{ at: to }]] = await manager.query<{ at: Date }[][]>(
    'UPDATE listening SET at = clock_timestamp() RETURNING at',
  );
  return { from, to };
}
