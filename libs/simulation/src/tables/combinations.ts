import { experiment, type Table } from '../design.js';
import {
  BOTH_SLOPES,
  countRows,
  LINEAR,
  LOGISTIC,
  regressionCoefficients,
  regressionRows,
  RESPONSES,
  type Response,
} from '../populations/regression.js';
import { COX, coxCoefficients, MAIN_EFFECTS, SUBGROUPS, survivalRows } from '../populations/survival.js';
import { publish } from '../publish.js';

/**
 * With times grouped this coarsely, Efron's likelihood only approximates the model, and its estimate does not tend
 * to the θ that made the data. This is what it tends to: the root of its expected score, which the spec checks.
 */
export const HEAVY_TIES = { visitsEvery: 0.25, limit: [-0.4886, 0.9462, -0.4314] };

const caseMix = experiment({
  name: 'case mix',
  async draw(random) {
    const external = { name: 'external', data: survivalRows(random, 2000, { shift: 0.5 }), means: ['z1'] };
    const typed = await publish(COX, { ...external, survival: SUBGROUPS, baseline: 'shared' });
    return { data: survivalRows(random, 500), external, typed };
  },
  settings: [
    {
      label: 'Cox, z1 shifted by 0.5: hazard ratios and the mean of z1',
      plan: ({ data, external }) => ({ ...COX, data, studies: [{ ...external, models: MAIN_EFFECTS }] }),
      parameters: coxCoefficients(),
    },
    {
      label: 'Cox, z1 shifted by 0.5: typed survival and a typed mean',
      plan: ({ data, typed }) => ({ ...COX, data, studies: [typed] }),
      parameters: coxCoefficients(),
    },
  ],
});

const heavyTies = experiment({
  name: 'heavy ties',
  draw: (random) => ({ data: survivalRows(random, 500, HEAVY_TIES), external: survivalRows(random, 2000, HEAVY_TIES) }),
  settings: [
    { reports: 'survival', figures: { survival: SUBGROUPS } },
    { reports: 'hazard ratios', figures: { models: MAIN_EFFECTS } },
  ].map(({ reports, figures }) => ({
    label: `Cox, Efron with heavy ties: ${reports}`,
    plan: ({ data, external }) => ({
      ...COX,
      ties: 'efron',
      data,
      studies: [{ name: 'external', data: external, baseline: 'shared', ...figures }],
    }),
    parameters: coxCoefficients({}, HEAVY_TIES.limit),
  })),
});

const strata = experiment({
  name: 'strata',
  draw: (random) => ({
    data: survivalRows(random, 500, { stratified: true }),
    external: survivalRows(random, 2000, { stratified: true }),
  }),
  settings: [[], SUBGROUPS].map((survival) => ({
    label: `Cox with strata: stratified hazard ratios${survival.length > 0 ? ', and survival across strata' : ''}`,
    plan: ({ data, external }) => ({
      model: 'cox',
      formula: `${COX.formula} + strata(centre)`,
      data,
      studies: [
        {
          name: 'external',
          data: external,
          models: [{ formula: `${MAIN_EFFECTS[0].formula} + strata(centre)` }],
          survival,
          baseline: 'shared',
        },
      ],
    }),
    parameters: coxCoefficients(),
  })),
});

const offsets = experiment({
  name: 'offsets',
  draw: (random) => ({ data: countRows(random, 1000), external: countRows(random, 2000) }),
  settings: [
    {
      label: 'Poisson with offsets: the intercept and slope of y ~ z2',
      plan: ({ data, external }) => ({
        model: 'poisson',
        formula: 'y ~ z1 + z2 + offset(log(exposure))',
        data,
        studies: [
          {
            name: 'external',
            data: external,
            models: [{ formula: 'y ~ z2 + offset(log(exposure))', terms: ['(Intercept)', 'z2'] }],
          },
        ],
      }),
      parameters: regressionCoefficients(),
    },
  ],
});

const typedMeans = experiment({
  name: 'typed means',
  draw: async (random) => ({
    data: regressionRows(random, 1000, RESPONSES.logistic),
    study: await publish(LOGISTIC, {
      name: 'external',
      data: regressionRows(random, 2000, RESPONSES.logistic, 0.5),
      models: [{ formula: 'y ~ z2', terms: ['(Intercept)', 'z2'] }],
      means: ['z1', 'z2'],
    }),
  }),
  settings: [
    {
      label: 'Logistic, z1 shifted by 0.5: the typed intercept and slope of y ~ z2, and typed means',
      plan: ({ data, study }) => ({ ...LOGISTIC, data, studies: [study] }),
      parameters: regressionCoefficients(),
    },
  ],
});

const unequalVariances: Response = (random, predictor, z2) =>
  predictor + Math.sqrt(0.5 + z2 ** 2 / 4) * random.normal();

const heteroscedasticity = experiment({
  name: 'heteroscedasticity',
  draw: (random) => ({
    data: regressionRows(random, 1000, unequalVariances),
    external: regressionRows(random, 2000, unequalVariances),
  }),
  settings: (['robust', 'model'] as const).map((variance) => ({
    label: `Linear, error variance 0.5 + z2²/4: β1 and β2, variance: ${variance}`,
    misspecified: variance === 'model',
    plan: ({ data, external }) => ({
      ...LINEAR,
      variance,
      data,
      studies: [{ name: 'external', data: external, models: BOTH_SLOPES }],
    }),
    parameters: regressionCoefficients(),
  })),
});

export const combinations: Table = {
  title: 'Features in combination, N = 2000',
  notes: [
    "Cox models have n = 500 and a shared baseline hazard; the others have n = 1000. Populations are the paper's.",
    `With heavy ties, times are rounded up to multiples of ${HEAVY_TIES.visitsEvery}. The truth is then the large-sample limit of`,
    `Efron's estimate, (${HEAVY_TIES.limit.map((value) => value.toFixed(3)).join(', ')}), and not the (-0.5, 1, -0.5) that made the data.`,
  ],
  experiments: [caseMix, heavyTies, strata, offsets, typedMeans, heteroscedasticity],
};
