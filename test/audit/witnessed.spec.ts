import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Frontier, leafHash, originOf, signCheckpoint } from '#audit';
import { CLI, scratchFolder, tributary } from '../support/cli.js';
import { query, sharedPostgres } from '../servers/servers.js';
import { cohort, coxPlan, csvOf, logisticPlan } from './cohorts.js';
import { startConsortium } from './consortium.js';
import { leavesOf } from './forger.js';

/** What an operator with the database and the key can do: store another history, sound in every hash and signature. */
async function replaceLog(url, leaves, keys) {
  const frontier = new Frontier();
  const subtrees = leaves.map((leaf) => frontier.append(leafHash(leaf)).join(''));
  const checkpoint = signCheckpoint(
    { size: frontier.size, root: frontier.root() },
    { origin: originOf(keys.publicKey), keys },
  );
  await query(url, 'DROP TRIGGER append_only ON audit_entries; DROP TRIGGER forward_only ON audit_head');
  await query(
    url,
    `UPDATE audit_entries SET entry = ($1::text[])[index + 1]::json, subtrees = decode(($2::text[])[index + 1], 'hex')`,
    [leaves, subtrees],
  );
  await query(url, `UPDATE audit_head SET frontier = decode($1, 'hex'), checkpoint = $2`, [
    frontier.hashes.join(''),
    checkpoint,
  ]);
}

it("has a site's agent refuse a history that was rebuilt and signed with the coordinator's own key", async () => {
  const cwd = scratchFolder();
  const postgres = await sharedPostgres();
  onTestFinished(() => postgres.stop());
  const consortium = await startConsortium(postgres.url, cwd);
  onTestFinished(() => consortium.coordinator.close());
  const { client, audit, env } = consortium;
  const command = (...args) => tributary(args, { cwd, env });

  await consortium.setInternal(cohort('internal', 300));
  writeFileSync(join(cwd, 'north.csv'), csvOf(cohort('north', 600)));
  const { code } = await client.inviteSite({ name: 'north' });
  const policy = ['--data', 'north.csv', '--variables', 'relapse,age,sex', '--approval', 'automatic'];
  expect((await command('site', 'join', env.TRIBUTARY_URL, `--code=${code}`, ...policy)).status).toBe(0);
  const agent = spawn(process.execPath, [CLI, 'site', 'start'], { cwd, stdio: 'ignore' });
  const ended = once(agent, 'exit');
  onTestFinished(async () => void (agent.kill(), await ended));

  await client.submitPlan({ plan: logisticPlan(['north']) });
  const run = async () => client.waitForRun((await client.startRun({ plan: 'relapse' })).id);
  expect([await run(), await run()].map(({ status }) => status)).toEqual(['succeeded', 'succeeded']);
  const pinned = ['--checkpoint', join('tributary-site', 'checkpoint.txt')];
  expect((await command('audit', 'verify', ...pinned)).status).toBe(0);

  const history = await leavesOf(audit);
  const rewritten = history.map((leaf) =>
    leaf.includes('"plan.submitted"') ? leaf.replace('token:operator', 'token:other') : leaf,
  );
  expect(rewritten).not.toEqual(history);
  await replaceLog(postgres.url, rewritten, consortium.keys);

  expect((await audit.inspect()).failures).toEqual([]);
  expect(await run()).toMatchObject({ status: 'failed', studies: [{ status: 'refused', code: 'log-rewritten' }] });
  for (const status of [['status'], ['site', 'status']])
    expect((await command(...status)).stdout).toContain('log-rewritten');
  expect(await command('audit', 'verify', ...pinned)).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/not those of the checkpoint that you gave/),
  });
});

it('puts no value planted in internal or site rows into the bundle of a real run, which verifies', async () => {
  const cwd = scratchFolder();
  const planted = [];
  function plant(name, n, digit) {
    const columns = { ...cohort(name, n), patient: Array.from({ length: n }, (_, row) => `PLANTED-${name}-${row}`) };
    // The largest and smallest values are the likeliest to slip into an aggregate.
    for (const [row, column, whole] of [
      [0, 'age', 93],
      [1, 'age', 27],
      [2, 'years', 13],
      [3, 'years', 0],
      [4, 'marker', 3],
    ]) {
      const digits = `0${digit}${row}7319284`;
      columns[column][row] = `${whole}.${digits}`;
      planted.push(digits);
    }
    columns.died.fill(1, 2, 4);
    writeFileSync(join(cwd, `${name}.csv`), csvOf(columns));
    return `${name}.csv`;
  }
  const plan = await coxPlan();
  const studies = plan.studies
    .filter(({ name }) => name !== 'west')
    .map(({ site, ...study }, index) => (site ? { ...study, data: plant(site, 800, index) } : study));
  writeFileSync(join(cwd, 'plan.json'), JSON.stringify({ ...plan, data: plant('internal', 300, 9), studies }));

  expect(await tributary(['run', 'plan.json', '--bundle', 'bundle.json'], { cwd })).toMatchObject({ status: 0 });
  const bundle = readFileSync(join(cwd, 'bundle.json'), 'utf8');
  expect(JSON.parse(bundle).summaries).toHaveLength(2);
  expect(['PLANTED', ...planted].filter((marker) => bundle.includes(marker))).toEqual([]);
  expect(await tributary(['verify', 'bundle.json', '--data', 'internal.csv'], { cwd })).toMatchObject({ status: 0 });
});
