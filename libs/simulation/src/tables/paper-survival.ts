import { experiment, type Parameter, type Reference, type Setting, type Table } from '../design.js';
import { COX, coxCoefficients, SUBGROUPS, survivalRows, type SurvivalRows } from '../populations/survival.js';
import type { Random } from '#estimation';

/** A row as printed: the internal bias and SE, then bias, SE, SEE, coverage and RE for each estimator. */
type Printed = number[];
type Block = { n: number; size: number; multiples: number[]; θ: Printed[]; π?: Printed };

// prettier-ignore
const SAME_BASELINE: Block[] = [
  { n: 100, size: 500, multiples: [1], π: [0.064, 0.371, 0.351, 0.930], θ: [
    [-0.021, 0.218,  -0.024, 0.167, 0.154, 0.929, 1.7,  -0.025, 0.167, 0.152, 0.928, 1.7],
    [ 0.033, 0.283,   0.020, 0.234, 0.222, 0.937, 1.5,   0.027, 0.279, 0.262, 0.938, 1.0],
    [-0.008, 0.294,   0.001, 0.259, 0.237, 0.929, 1.3,  -0.003, 0.263, 0.238, 0.925, 1.2]] },
  { n: 100, size: 1000, multiples: [1], π: [0.066, 0.333, 0.322, 0.938], θ: [
    [-0.024, 0.215,  -0.019, 0.143, 0.135, 0.940, 2.3,  -0.017, 0.142, 0.132, 0.938, 2.3],
    [ 0.033, 0.284,   0.005, 0.223, 0.213, 0.938, 1.6,   0.020, 0.278, 0.261, 0.937, 1.0],
    [-0.003, 0.291,   0.003, 0.244, 0.227, 0.935, 1.4,  -0.007, 0.248, 0.228, 0.933, 1.4]] },
  { n: 500, size: 500, multiples: [1], π: [-0.006, 0.209, 0.206, 0.935], θ: [
    [-0.004, 0.086,  -0.007, 0.082, 0.079, 0.940, 1.1,  -0.008, 0.081, 0.079, 0.941, 1.1],
    [ 0.008, 0.117,   0.014, 0.110, 0.107, 0.937, 1.1,   0.008, 0.117, 0.115, 0.944, 1.0],
    [-0.002, 0.116,   0,     0.113, 0.111, 0.943, 1.1,   0.003, 0.113, 0.111, 0.943, 1.1]] },
  { n: 500, size: 1000, multiples: [1], π: [0.004, 0.171, 0.169, 0.941], θ: [
    [-0.005, 0.086,  -0.007, 0.077, 0.074, 0.942, 1.2,  -0.008, 0.076, 0.074, 0.945, 1.3],
    [ 0.005, 0.118,   0.008, 0.104, 0.103, 0.943, 1.3,   0.005, 0.117, 0.115, 0.944, 1.0],
    [-0.001, 0.118,   0,     0.111, 0.108, 0.943, 1.1,   0.001, 0.112, 0.109, 0.941, 1.1]] },
];

// prettier-ignore
const OTHER_BASELINES: Block[] = [
  { n: 100, size: 500, multiples: [1.5], θ: [
    [-0.024, 0.215,  -0.023, 0.157, 0.144, 0.936, 1.9],
    [ 0.033, 0.284,   0.024, 0.279, 0.262, 0.937, 1.0],
    [-0.003, 0.291,  -0.001, 0.256, 0.234, 0.927, 1.3]] },
  { n: 100, size: 500, multiples: [1.5, 2], θ: [
    [-0.024, 0.215,  -0.021, 0.130, 0.121, 0.939, 2.7],
    [ 0.033, 0.284,   0.020, 0.277, 0.260, 0.937, 1.1],
    [-0.003, 0.291,  -0.002, 0.243, 0.222, 0.929, 1.4]] },
  { n: 500, size: 500, multiples: [1.5], θ: [
    [-0.005, 0.086,  -0.008, 0.080, 0.077, 0.944, 1.2],
    [ 0.005, 0.118,   0.006, 0.117, 0.115, 0.944, 1.0],
    [-0.001, 0.118,   0.002, 0.114, 0.110, 0.943, 1.1]] },
  { n: 500, size: 500, multiples: [1.5, 2], θ: [
    [-0.005, 0.086,  -0.010, 0.073, 0.071, 0.945, 1.4],
    [ 0.005, 0.118,   0.006, 0.117, 0.115, 0.944, 1.0],
    [-0.001, 0.118,   0.003, 0.110, 0.107, 0.942, 1.2]] },
];

interface Samples {
  data: SurvivalRows;
  external: SurvivalRows[];
}

function labelOf({ n, size, multiples }: Block): string {
  return `n = ${n}, N = ${multiples.map(() => size).join(' + ')}, π = ${multiples.join(' and ')}`;
}

function draw(random: Random, { n, size, multiples }: Block): Samples {
  return {
    data: survivalRows(random, n),
    external: multiples.map((multiple) => survivalRows(random, size, { multiple })),
  };
}

function reference([bias, se, see, coverage, relativeEfficiency]: Printed): Reference {
  return { bias, se, see, coverage, relativeEfficiency };
}

/** `column` is where the setting's figures start in the printed rows. */
function setting(block: Block, baseline: 'shared' | 'scaled', column: number): Setting<Samples> {
  const [θ1, θ2, θ3] = block.θ.map((row) => ({
    internalBias: row[0],
    internalSe: row[1],
    ...reference(row.slice(column)),
  }));
  const multiples = block.multiples.map((truth, study): Parameter => ({
    name: block.multiples.length > 1 ? `π${study + 1}` : 'π',
    source: { study },
    truth,
    reference: block.π && reference(block.π),
  }));
  return {
    label: `${labelOf(block)}, ${baseline === 'shared' ? 'known' : 'estimated'}`,
    plan: ({ data, external }) => ({
      ...COX,
      data,
      studies: external.map((rows, m) => ({ name: `external ${m + 1}`, data: rows, survival: SUBGROUPS, baseline })),
    }),
    parameters: [...coxCoefficients({ θ1, θ2, θ3 }), ...(baseline === 'scaled' ? multiples : [])],
  };
}

function table(title: string, blocks: Block[], baselines: ('shared' | 'scaled')[]): Table {
  return {
    title,
    referenceName: 'paper',
    notes: [
      'Each site reports Kaplan–Meier survival at 0.5 in two subgroups, with its own covariance.',
      'The interval for π is formed on the log scale.',
    ],
    experiments: blocks.map((block) =>
      experiment({
        name: `survival ${labelOf(block)}`,
        draw: (random) => draw(random, block),
        settings: baselines.map((baseline, k) => setting(block, baseline, 2 + 5 * k)),
      }),
    ),
  };
}

export const survival = table('Cox model, with the same baseline hazard outside', SAME_BASELINE, ['shared', 'scaled']);
export const survivalScaled = table('Cox model, with other baseline hazards outside', OTHER_BASELINES, ['scaled']);
