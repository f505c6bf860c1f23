import { experiment, type Table } from '../design.js';
import { COX, coxCoefficients, MAIN_EFFECTS, SUBGROUPS, survivalRows } from '../populations/survival.js';

const hazardRatios = experiment({
  name: 'hazard ratios',
  draw: (random) => ({ data: survivalRows(random, 500), external: survivalRows(random, 2000) }),
  settings: [
    {
      label: 'N = 2000 reports the hazard ratios of z1 + z2',
      plan: ({ data, external }) => ({
        ...COX,
        data,
        studies: [{ name: 'external', data: external, models: MAIN_EFFECTS }],
      }),
      parameters: coxCoefficients({
        θ1: { internalSe: 0.087, se: 0.065 },
        θ2: { internalSe: 0.117, se: 0.058 },
        θ3: { internalSe: 0.12, se: 0.12 },
      }),
    },
  ],
});

const shiftedCaseMix = experiment({
  name: 'shifted case mix',
  draw: (random) => ({ data: survivalRows(random, 500), external: survivalRows(random, 5000, { shift: 0.5 }) }),
  settings: [
    { means: [], θ2: { bias: 0.05, coverage: 0.91 } },
    { means: ['z1'], θ2: { bias: 0, coverage: 0.95 } },
  ].map(({ means, θ2 }) => ({
    label: `N = 5000 with z1 shifted by 0.5 reports survival, ${means.length > 0 ? 'with' : 'without'} the mean of z1`,
    misspecified: means.length === 0,
    plan: ({ data, external }) => ({
      ...COX,
      data,
      studies: [{ name: 'external', data: external, survival: SUBGROUPS, baseline: 'shared', means }],
    }),
    parameters: coxCoefficients({ θ2 }),
  })),
});

export const extensions: Table = {
  title: 'Reduced Cox models and case mix, n = 500',
  referenceName: 'target',
  notes: ["The population is that of the paper's survival tables, with a shared baseline hazard."],
  experiments: [hazardRatios, shiftedCaseMix],
};
