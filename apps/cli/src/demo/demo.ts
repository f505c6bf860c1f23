import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { verifyBundle } from '#audit';
import { TributaryError } from '#common';
import type { PlanInput } from '#protocol';
import { describeVerification } from '../verify/verification-text.js';
import type { OutputOptions } from '../output/options.js';
import { emitResult } from '../output/result.js';
import { withConsortium, type Consortium } from '../run/consortium.js';
import { interruptible, whenAborted } from '../run/interrupt.js';
import { fetchBundle } from '../run/outcome.js';
import { writeOutput } from '../site/files.js';
import { makeHistory } from './history.js';
import { createScenario, FRAILTY, INTERNAL, RELAPSE, SITE_ROWS } from './scenario.js';

interface DemoOptions extends OutputOptions {
  consortium?: boolean;
  serve?: boolean;
  port?: number;
  bundle?: string;
}

const planFor = ({ consortium }: DemoOptions): PlanInput => (consortium ? FRAILTY : RELAPSE);

const step = (text: string): void => console.error(`* ${text}`);

async function analyse({ client, coordinatorKey }: Consortium, options: DemoOptions): Promise<void> {
  await client.registerDataset({ name: INTERNAL.name, file: INTERNAL.file });
  const { name } = await client.submitPlan({ plan: planFor(options) });
  step('Three site agents have joined. Sending each a signed request');
  const answered = new Set<string>();
  const run = await client.waitForRun((await client.startRun({ plan: name })).id, ({ studies }) => {
    for (const { site, status, n } of studies) {
      if (status !== 'released' || answered.has(site)) continue;
      answered.add(site);
      console.error(`    ${site} checked its disclosure policy and signed a summary of ${n} patients`);
    }
  });
  if (run.status !== 'succeeded')
    throw new TributaryError('demo-failed', run.failure?.message ?? 'The run was cancelled.');
  step(
    options.consortium
      ? `Combining the summaries of ${run.round} rounds, with no row anywhere but at its site\n`
      : 'Updating the internal fit with the summaries\n',
  );
  const { result, provenance } = await client.getResult(run.id);
  await emitResult(result, provenance, options);

  console.error();
  step('Verifying the evidence bundle as an auditor would, from that one file alone\n');
  const bundle = await fetchBundle(client, run.id);
  if (options.bundle !== undefined) writeOutput(options.bundle, bundle);
  const verification = await verifyBundle(bundle, { key: coordinatorKey });
  // With --json or --csv, standard output holds the result alone.
  (options.json || options.csv ? console.error : console.log)(describeVerification(verification).trimEnd());
  if (!verification.ok) throw new TributaryError('demo-failed', 'The bundle did not verify.');
}

async function serve({ client, signal }: Consortium, interrupted: AbortSignal): Promise<void> {
  const { url, token } = client.connection;
  console.error('\nThe coordinator and the agents are running. Sign in with this link, and stop them with Ctrl-C:');
  console.log(`${url}/#token=${token}`);
  await whenAborted(signal);
  if (!interrupted.aborted) throw signal.reason;
}

export async function demo(options: DemoOptions): Promise<void> {
  await interruptible(async (signal) => {
    const folder = mkdtempSync(join(tmpdir(), 'tributary-demo-'));
    try {
      const others = Object.values(SITE_ROWS).reduce((sum, rows) => sum + rows);
      step(
        options.consortium
          ? `Generating three sites with ${others} patients. Two hospitals record frailty, and a registry does not`
          : `Generating a study of ${INTERNAL.rows} patients with a costly marker, and three sites with ${others} without it`,
      );
      const scenario = createScenario(folder);
      const { dataFolder, sites } = scenario;
      const setting = { state: join(folder, 'state'), dataFolder, sites, port: options.port, signal, onProgress: step };
      await withConsortium(setting, async (consortium) => {
        await analyse(consortium, options);
        if (!options.consortium)
          console.error('\nFor a consortium with no central rows, try "tributary demo --consortium".');
        if (!options.serve) return;
        console.error();
        await makeHistory(consortium, scenario, planFor(options), step);
        await serve(consortium, signal);
      });
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
}
