import type { Study } from '#protocol';
import { experiment, type Table } from '../design.js';
import { BOTH_SLOPES, LINEAR, regressionCoefficients, regressionRows, RESPONSES } from '../populations/regression.js';
import { publish } from '../publish.js';
import type { Finding, SettingReport } from '../report.js';

const ERRORS = [0, 0.05, 0.075, 0.1, 0.2, 0.4];
const WEIGHTINGS = ['fixed', 'adaptive'] as const;

function offBy(error: number, study: Study): Study {
  const models = study.models.map(({ formula, estimates = {} }) => ({
    formula,
    estimates: Object.fromEntries(Object.entries(estimates).map(([term, slope]) => [term, Number(slope) + error])),
  }));
  return { ...study, models };
}

const oneWrongStudy = experiment({
  name: 'one wrong study',
  async draw(random) {
    const studies: Study[] = [];
    for (const name of ['wrong', 'second', 'third']) {
      const data = regressionRows(random, 2000, RESPONSES.linear);
      studies.push(await publish(LINEAR, { name, data, models: BOTH_SLOPES }));
    }
    return { data: regressionRows(random, 1000, RESPONSES.linear), studies };
  },
  settings: WEIGHTINGS.flatMap((weighting) =>
    ERRORS.map((error) => ({
      label: `${weighting} weights, off by ${error}`,
      misspecified: error > 0,
      plan: ({ data, studies: [wrong, ...right] }) => ({
        ...LINEAR,
        weighting,
        data,
        studies: [offBy(error, wrong), ...right],
      }),
      parameters: regressionCoefficients().filter(({ name }) => name === 'θ2'),
    })),
  ),
});

function findings(settings: SettingReport[]): Finding[] {
  const rows = settings.flatMap(({ parameters: [{ measured }] }) => {
    const { bias, se, internalBias, internalSe, coverage } = measured;
    if (!bias || !se || !internalBias || !internalSe || !coverage) return [];
    const rmse = Math.hypot(bias.value, se.value) / Math.hypot(internalBias.value, internalSe.value);
    return [{ rmse, coverage: coverage.value }];
  });
  if (rows.length < settings.length) return [];
  const [fixed, adaptive] = [rows.slice(0, ERRORS.length), rows.slice(ERRORS.length)];
  const worst = (among: typeof rows): number => Math.max(...among.map(({ rmse }) => rmse));
  return [
    { label: 'Worst RMSE over the internal RMSE, fixed', value: worst(fixed), reference: 3.96 },
    { label: 'Worst RMSE over the internal RMSE, adaptive', value: worst(adaptive), reference: 0.63 },
    { label: 'Adaptive over fixed RMSE when all agree', value: adaptive[0].rmse / fixed[0].rmse, reference: 1.04 },
    {
      label: 'Lowest coverage, adaptive',
      value: Math.min(...adaptive.map(({ coverage }) => coverage)),
      reference: 0.79,
    },
  ];
}

export const adaptive: Table = {
  title: 'Adaptive weighting, linear model, n = 1000',
  referenceName: 'target',
  notes: ['Three studies of 2000 report β1 and β2, typed in. Both slopes of one study are off by the same amount.'],
  experiments: [oneWrongStudy],
  findings,
};
