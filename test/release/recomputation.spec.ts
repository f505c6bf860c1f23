// Each release computes its own examples, and today's verifier must come to the same from their aggregates and rows.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { parseAggregates } from '#analysis';
import { Findings } from '#audit';
import { parsePlan } from '#protocol';
import { checkData } from '../../libs/audit/src/bundle/check-data.js';
import { compareResult } from '../../libs/audit/src/bundle/compare-result.js';
import { owedBy } from '../../libs/audit/src/bundle/earlier-results.js';
import { resultOf } from '../../libs/audit/src/bundle/inputs.js';
import { describeIf } from '../support/requirements.js';
import { buildRelease, hasHistory, RELEASES } from './released.js';

const PROGRAM = fileURLToPath(new URL('analyse-examples.js', import.meta.url));

describeIf(hasHistory(), "git's history", 'the results of an earlier release', () => {
  it.each(Object.keys(RELEASES))(
    'with aggregates of version %s are recomputed',
    async (version) => {
      const analyses = JSON.parse(execFileSync(process.execPath, [PROGRAM, buildRelease(version)], { maxBuffer: 1e8 }));
      expect(analyses.length).toBeGreaterThan(2);
      for (const { name, summaries, dataHash, result, ...stored } of analyses) {
        const plan = parsePlan(stored.plan);
        const aggregates = parseAggregates(stored.aggregates, plan);
        const exchanges = summaries.map(([study, summary]) => ({
          round: 1,
          study,
          question: summary.question,
          summary,
        }));
        const inputs = { plan, aggregates, exchanges, missing: [], standing: new Map() };
        const findings = new Findings();
        compareResult(result, await resultOf(inputs), owedBy(aggregates), 'recomputation', findings);
        await checkData({ run: { dataHash }, result }, inputs, plan.data, findings);
        expect([findings.failures, findings.checks.length], name).toEqual([[], 1]);
      }
    },
    300_000,
  );
});
