// A coordinator, PostgreSQL with fsync on, Redis and agents, each a real process, from today's build or a release's.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { createClient } from '#api';
import { networkFetch } from '#network';
import { startEmbeddedPostgres } from '#postgres';
import { hashOf } from '#protocol';
import { settingsFor, spawnUntil } from '../api/support/processes.js';
import { fitLocally, planFor, VARIABLES, writeRows } from '../api/support/study.js';
import { makeCertificate, query, startRedis } from '../servers/servers.js';
import { ROOT } from '../support/cli.js';

export const SITE_ROWS = 300;

/** The coordinator serves HTTPS. Today's sites use nothing else, and those of release 0.1 use Redis. */
export async function startStage(root = ROOT) {
  const folder = mkdtempSync(join(tmpdir(), 'tributary-bench-'));
  const [dataFolder, command] = [join(folder, 'data'), join(root, 'dist/apps/cli/src/main.js')];
  mkdirSync(dataFolder);
  writeRows(join(dataFolder, 'internal.csv'), 'internal');
  const [postgres, redis] = await Promise.all([startEmbeddedPostgres(join(folder, 'postgres')), startRedis()]);
  const children = [];
  onTestFinished(async () => {
    await Promise.all(children.map((child) => child.kill()));
    await Promise.all([postgres.stop(), redis.stop()]);
    rmSync(folder, { recursive: true, force: true });
  });

  const { certificate, key } = makeCertificate(folder);
  const settings = settingsFor(
    { databaseUrl: postgres.url, queue: redis.address, signingKeyFile: join(folder, 'key.pem'), dataFolder },
    { TRIBUTARY_TLS_CERT_FILE: certificate, TRIBUTARY_TLS_KEY_FILE: key },
  );
  const coordinator = await spawnUntil(/"url":"([^"]+)".*"msg":"listening"/, [command, 'serve'], settings);
  children.push(coordinator);
  const [, url] = coordinator.match;
  const token = execFileSync(process.execPath, [command, 'admin-token'], { env: settings, stdio: 'pipe' })
    .toString()
    .trim();
  const admin = createClient({ url, token, fetch: networkFetch(certificate) });
  await admin.registerDataset({ name: 'cohort', file: 'internal.csv' });

  return {
    ...{ admin, coordinator, dataFolder },
    sql: (text) => query(postgres.url, text),
    /** Enrols sites with different rows, spread over some processes, and submits a plan that asks them all. */
    async addSites(count, processCount) {
      const sites = [];
      for (let i = 0; i < count; i++) {
        const [name, first] = [`site-${i}`, (9 * i) % 900];
        const data = writeRows(join(folder, `${name}.csv`), 'north', first, first + SITE_ROWS);
        const { code } = await admin.inviteSite({ name });
        sites.push({
          name,
          data,
          join: { folder: join(folder, name), url, code, policy: { data, variables: VARIABLES, blur: 0 } },
        });
      }
      const agents = await Promise.all(
        Array.from({ length: processCount }, (_, share) => {
          const joins = sites.filter((_site, i) => i % processCount === share).map((site) => JSON.stringify(site.join));
          return spawnUntil(/Connected/, [join(ROOT, 'test/bench/pipeline-agents.js'), root, ...joins], {
            NODE_EXTRA_CA_CERTS: certificate,
          });
        }),
      );
      children.push(...agents);
      await admin.submitPlan({ plan: planFor(sites.map(({ name }) => name)) });
      return { agents, expected: root === ROOT ? hashOf(await fitLocally(sites)) : undefined };
    },
    /** The milliseconds from submission until the result is in hand. */
    async timeRun(expected?) {
      const start = performance.now();
      const { id } = await admin.startRun({ plan: 'relapse' });
      expect((await admin.waitForRun(id)).failure).toBeNull();
      const { result } = await admin.getResult(id);
      const milliseconds = performance.now() - start;
      if (expected) expect(hashOf(result)).toBe(expected);
      return milliseconds;
    },
  };
}
