import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { answersOf, computeAggregates, readInternal, type Aggregates } from '#analysis';
import { InputError, type Progress } from '#common';
import { counted, pathText, type Findings } from '../findings.js';
import { compareResult } from './compare-result.js';
import { describeDifference, differences, valueAt, type Path } from './differences.js';
import { owedBy } from './earlier-results.js';
import type { Bundle } from './format.js';
import { attempt, attemptResult, type Inputs } from './inputs.js';

const SOURCE = 'recomputation from the rows';

async function hashFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  try {
    for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError(
      'unreadable-file',
      `Cannot read the data file ${path} (${code === 'ENOENT' ? 'no such file' : code}).`,
    );
  }
  return hash.digest('hex');
}

/**
 * An entry is measured against the largest in its row. Some whole rows are zero but for rounding, hence the floor;
 * it hides nothing that matters, as the result is then recomputed from the fresh aggregates.
 */
function scaleIn(aggregates: Aggregates, path: Path): number {
  const row = valueAt(aggregates, path.slice(0, -1));
  return Math.max(1e-3, ...(Array.isArray(row) ? row.map(Math.abs) : []));
}

function compareAggregates(stored: Aggregates, fresh: Aggregates, findings: Findings): void {
  const figures = (aggregates: Aggregates): unknown => ({ ...aggregates, version: stored.version, warnings: [] });
  for (const difference of differences(figures(stored), figures(fresh), (path) => scaleIn(fresh, path))) {
    if (difference.stored !== undefined)
      findings.fail(pathText(['aggregates', ...difference.path]), describeDifference(difference, SOURCE));
  }
}

/** Does the whole analysis again from the internal rows. */
export async function checkData(
  bundle: Bundle,
  inputs: Inputs,
  data: string,
  findings: Findings,
  onProgress?: Progress,
): Promise<void> {
  const { plan, aggregates, exchanges } = inputs;
  if (!aggregates) {
    throw new InputError(
      'no-internal-data',
      "The bundle's plan has no `data`, so its result follows from the bundle alone. Leave out --data.",
    );
  }
  const hash = await hashFile(data);
  if (hash !== bundle.run.dataHash) {
    return findings.fail(
      'run.dataHash',
      `The run read a file with SHA-256 ${bundle.run.dataHash}, but that of ${data} is ${hash}.`,
    );
  }
  // Aggregates before version 3 were made by other rules, which their questions' constants let us follow again.
  const constants = aggregates.studies.flatMap(({ question }) => question.coding.constants ?? []);
  const earlier = aggregates.version < 3 ? { constants } : undefined;
  const internal = await readInternal({ ...plan, data }, { onProgress, earlier }).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    findings.fail('aggregates', `The plan cannot be run on these rows: ${error.message}`);
  });
  const fresh =
    internal &&
    attempt('aggregates', findings, () => computeAggregates(internal, answersOf(plan, exchanges).summaries));
  const result = fresh && (await attemptResult({ ...inputs, aggregates: fresh }, findings));
  if (!fresh || !result) return;
  findings.check('data', () => {
    compareAggregates(aggregates, fresh, findings);
    compareResult(bundle.result, result, owedBy(aggregates), SOURCE, findings);
    return `${data} is the file that the run read, and its ${counted(fresh.n, 'row')} give the same aggregates and result.`;
  });
}
