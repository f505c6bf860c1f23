import { experiment, type Experiment, type Reference, type Table } from '../design.js';
import {
  BOTH_SLOPES,
  LINEAR,
  LOGISTIC,
  regressionCoefficients,
  regressionRows,
  RESPONSES,
} from '../populations/regression.js';
import { publish } from '../publish.js';

/** A row as printed: the internal bias and SE; bias, SE and coverage given β₂; the same given both slopes. */
type Printed = number[];
type Block = { size: number; θ1: Printed; θ2: Printed };

// prettier-ignore
const PRINTED: Record<'linear' | 'logistic', Block[]> = {
  linear: [
    { size: 500,  θ1: [-0.0005, 0.0349,  -0.0005, 0.0349, 0.951,   0.0001, 0.0289, 0.949],
                  θ2: [ 0.0001, 0.0245,   0.0001, 0.0209, 0.952,   0,      0.020,  0.950] },
    { size: 1000, θ1: [-0.0003, 0.0349,  -0.0003, 0.0349, 0.949,   0,      0.0253, 0.951],
                  θ2: [-0.0001, 0.0247,   0,      0.0191, 0.951,   0,      0.0176, 0.950] },
    { size: 2000, θ1: [ 0.0001, 0.0350,   0.0001, 0.0350, 0.946,  -0.0003, 0.0215, 0.949],
                  θ2: [ 0.0001, 0.0247,   0,      0.0168, 0.949,   0.0002, 0.0145, 0.947] },
  ],
  logistic: [
    { size: 500,  θ1: [ 0.0007, 0.0714,   0.0007, 0.0714, 0.949,   0.001,  0.060,  0.952],
                  θ2: [ 0.0005, 0.0512,   0.0002, 0.0431, 0.955,   0.0001, 0.0424, 0.956] },
    { size: 1000, θ1: [ 0.0013, 0.0714,   0.0013, 0.0714, 0.953,   0.0011, 0.0525, 0.955],
                  θ2: [ 0.0004, 0.0513,   0.0001, 0.0392, 0.950,   0.0001, 0.0372, 0.959] },
    { size: 2000, θ1: [ 0.0019, 0.0717,   0.0019, 0.0717, 0.950,   0.0004, 0.0510, 0.954],
                  θ2: [ 0.0005, 0.0510,  -0.0004, 0.0339, 0.953,  -0.0002, 0.0301, 0.965] },
  ],
};

const GIVEN = [
  { slopes: 'β2', firstModel: 1, column: 2 },
  { slopes: 'β1 and β2', firstModel: 0, column: 5 },
];

function reference(printed: Printed, column: number): Reference {
  const [internalBias, internalSe] = printed;
  const [bias, se, coverage] = printed.slice(column);
  return { internalBias, internalSe, bias, se, coverage, relativeEfficiency: (internalSe / se) ** 2 };
}

function experiments(model: typeof LINEAR | typeof LOGISTIC): Experiment[] {
  const response = RESPONSES[model.model];
  return PRINTED[model.model].map(({ size, θ1, θ2 }) =>
    experiment({
      name: `${model.model} ${size}`,
      draw: async (random) => ({
        data: regressionRows(random, 1000, response),
        study: await publish(model, {
          name: 'external',
          data: regressionRows(random, size, response),
          models: BOTH_SLOPES,
        }),
      }),
      settings: GIVEN.map(({ slopes, firstModel, column }) => ({
        label: `N = ${size}, given ${slopes}`,
        plan: ({ data, study }) => ({
          ...model,
          data,
          studies: [{ ...study, models: study.models.slice(firstModel) }],
        }),
        parameters: regressionCoefficients({ θ1: reference(θ1, column), θ2: reference(θ2, column) }),
      })),
    }),
  );
}

const NOTES = [
  'β1 and β2 are the slopes of y ~ z1 and y ~ z2. They are typed in, so their covariance comes from the internal rows.',
  'The paper prints RE as a ratio of SEs here. Its RE is shown as a ratio of variances, from its SEs.',
];

export const linear: Table = {
  title: 'Linear model, n = 1000',
  referenceName: 'paper',
  notes: NOTES,
  experiments: experiments(LINEAR),
};

export const logistic: Table = {
  title: 'Logistic model, n = 1000',
  referenceName: 'paper',
  notes: [
    ...NOTES,
    "The paper's text adds a normal error to the log odds. Its figures fit a model without one, as here.",
  ],
  experiments: experiments(LOGISTIC),
};
