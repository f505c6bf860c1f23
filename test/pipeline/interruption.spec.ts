import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { acquireLock } from '#common';
import { scratchFolder } from '../support/cli.js';
import { describeWith } from '../support/requirements.js';
import { descendantsOf, eventually, json, launch, queryState, stillAlive, writeStudy } from './support.js';

describeWith(['ps'], 'a run that is cut short', () => {
  it('leaves no process behind, and the next start recovers by itself', async () => {
    const folder = scratchFolder();
    const [plan, state] = [writeStudy(folder), join(folder, 'state')];
    const args = ['run', plan, '--state', state];
    const expected = await json(['fit', plan]);

    async function started(pattern) {
      const run = launch(args);
      await eventually(() =>
        expect(
          descendantsOf(run.pid)
            .map(({ command }) => command)
            .join(),
        ).toMatch(pattern),
      );
      return { run, processes: descendantsOf(run.pid) };
    }

    // Killed while the database is first being made, then interrupted while it starts.
    const first = await started(/initdb|postgres/);
    await first.run.kill();
    await eventually(() => expect(stillAlive(first.processes)).toEqual([]));
    const second = await started(/initdb|postgres/);
    second.run.interrupt();
    expect([await second.run.closed, stillAlive(second.processes)]).toEqual([130, []]);
    expect(await json(args)).toEqual(expected);

    // While the site's lock is held here, its agent cannot answer.
    const release = await acquireLock(join(state, 'sites', readdirSync(join(state, 'sites'))[0], 'lock'));
    let runCount = 1;
    async function collecting() {
      const run = launch(args);
      runCount++;
      // A run that outlives its coordinator may ask again, with a later deadline, before it is cancelled.
      await eventually(async () =>
        expect(await queryState(state, 'SELECT DISTINCT run_id FROM requests')).toHaveLength(runCount),
      );
      return { run, processes: descendantsOf(run.pid) };
    }

    const interrupted = await collecting();
    expect(interrupted.processes.filter(({ command }) => /agent-process/.test(command))).toHaveLength(1);
    interrupted.run.interrupt();
    expect([await interrupted.run.closed, interrupted.run.stderr]).toEqual([130, 'Interrupted.\n']);
    expect(stillAlive(interrupted.processes)).toEqual([]);

    // With its watcher killed too, the database is left running for the next start to find.
    const orphaning = await collecting();
    process.kill(orphaning.processes.find(({ command }) => /read -r/.test(command)).pid, 'SIGKILL');
    await orphaning.run.kill();

    const killed = await collecting();
    await eventually(() => expect(stillAlive(orphaning.processes)).toEqual([]));
    const statuses = await queryState(state, 'SELECT status::text FROM runs ORDER BY started_at');
    expect(statuses.map(({ status }) => status)).toEqual(['succeeded', 'cancelled', 'cancelled', 'collecting']);
    await killed.run.kill();
    release();
    await eventually(() => expect(stillAlive(killed.processes)).toEqual([]));
    expect(await json(args)).toEqual(expected);
  }, 300_000);
});
