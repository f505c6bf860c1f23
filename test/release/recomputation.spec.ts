// Each release computes its own examples, and today's verifier must come to the same from their aggregates and rows.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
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

const stored = (value) => JSON.parse(JSON.stringify(value));

describeIf(hasHistory(), "git's history", 'the results of an earlier release', () => {
  it.each(Object.keys(RELEASES))(
    'with aggregates of version %s are recomputed',
    async (version) => {
      const folder = buildRelease(version);
      const released = await import(join(folder, 'dist/libs/analysis/src/index.js'));
      const examples = readdirSync(join(folder, 'examples')).filter((name) => name.endsWith('.yaml'));
      expect(examples.length).toBeGreaterThan(2);
      for (const name of examples) {
        const theirs = await released.loadPlan(join(folder, 'examples', name));
        const { summaries } = await released.analyse(theirs);
        const internal = await released.readInternal(theirs, { hash: true });
        const made = released.computeAggregates(internal, summaries);
        const result = stored(released.combine(theirs, made, { summaries }));

        const plan = parsePlan(stored(theirs));
        const aggregates = parseAggregates(stored(made), plan);
        const exchanges = [...summaries].map(([study, summary]) => ({
          round: 1,
          study,
          question: summary.question,
          summary,
        }));
        const inputs = { plan, aggregates, exchanges, missing: [], standing: new Map() };
        const findings = new Findings();
        compareResult(result, await resultOf(inputs), owedBy(aggregates), 'recomputation', findings);
        await checkData({ run: { dataHash: internal.dataHash }, result }, inputs, plan.data, findings);
        expect([findings.failures, findings.checks.length], name).toEqual([[], 1]);
      }
    },
    300_000,
  );
});
