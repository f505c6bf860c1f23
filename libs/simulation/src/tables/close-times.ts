import { experiment, type Table } from '../design.js';
import { COX, coxCoefficients, survivalRows } from '../populations/survival.js';
import { publish } from '../publish.js';

const QUADRANTS = ['z1 <= 0 & z2 == 0', 'z1 > 0 & z2 == 0', 'z1 <= 0 & z2 == 1', 'z1 > 0 & z2 == 1'];

const DESIGNS = [
  // About 7 internal events between the times, so a subgroup often has none. This needs Greenwood's covariance.
  { size: 2000, times: [0.5, 0.52] },
  // About 2 in the whole internal study, too few for its baseline hazard to tell the times apart.
  { size: 5000, times: [0.5, 0.505] },
];

export const closeTimes: Table = {
  title: 'Typed survival at two close times, n = 500',
  notes: [
    'Four subgroups (z1 above 0 or not, by z2) each report both times, with no standard errors and a shared baseline.',
  ],
  experiments: DESIGNS.map(({ size, times }) =>
    experiment({
      name: `close times ${times.join(' ')}`,
      draw: async (random) => ({
        data: survivalRows(random, 500),
        study: await publish(COX, {
          name: 'external',
          data: survivalRows(random, size),
          survival: QUADRANTS.flatMap((subgroup) => times.map((time) => ({ subgroup, time }))),
          baseline: 'shared',
        }),
      }),
      settings: [
        {
          label: `N = ${size}, at ${times.join(' and ')}`,
          plan: ({ data, study }) => ({ ...COX, data, studies: [study] }),
          parameters: coxCoefficients(),
        },
      ],
    }),
  ),
};
