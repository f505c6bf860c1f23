import fc from 'fast-check';
import { determinant, inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { randomSource } from '../../../../test/support/random.js';
import { chiSquare95 } from '../distributions.js';
import { summaryOf } from '../moments.js';
import { update as updateFrom } from './update.js';

const update = (moments, studies, options) => updateFrom(summaryOf(moments, options.variance), studies, options);

const P = 3;
const N = 200;
const range = (from, count) => Array.from({ length: count }, (_, i) => from + i);

/** Three studies of unequal size on the same figures, and two on others with unreported parameters. */
function randomProblem(seed) {
  const { normal } = randomSource(seed);
  const random = (rows, columns) => Matrix.rand(rows, columns, { random: normal });
  const definite = (size) => {
    const root = random(size, size + 6);
    return root.mmul(root.transpose()).div(size + 6);
  };
  const joint = definite(P + 7);
  const block = (rows, columns) => joint.selection(rows, columns).to2DArray();
  const moments = {
    n: N,
    estimate: range(0, P).map(normal),
    scaledCovariance: definite(P).to2DArray(),
    influenceMoment: block(range(0, P), range(0, P)),
    slopes: random(7, P).to2DArray(),
    constraintMoment: block(range(P, 7), range(P, 7)),
    crossMoment: block(range(P, 7), range(0, P)),
  };
  const study = (rows, size, unreported) => ({
    rows,
    size,
    gap: rows.map(() => 0.2 * normal()),
    reportedSlope: random(rows.length, rows.length).mul(0.2).sub(Matrix.eye(rows.length)),
    reportedCovariance: definite(rows.length).div(size),
    nuisanceSlope: unreported ? random(rows.length, unreported) : undefined,
  });
  const studies = [
    study([0, 1], 50),
    study([2, 3, 4], 900, 1),
    study([0, 1], 4000),
    study([1, 4, 5, 6], 300, 2),
    study([0, 1], 700),
  ];
  return { moments, studies };
}

function blockDiagonal(blocks) {
  const total = (side) => blocks.reduce((sum, block) => sum + block[side], 0);
  const matrix = Matrix.zeros(total('rows'), total('columns'));
  let [row, column] = [0, 0];
  for (const block of blocks) {
    if (block.columns > 0) matrix.setSubMatrix(block, row, column);
    [row, column] = [row + block.rows, column + block.columns];
  }
  return matrix;
}

/** The paper's A, l and W, written out whole, with V = diag(Vₘ / cₘ). The unknowns are (θ, π, t, β, β̃). */
function paperSystem({ moments, studies }, variance) {
  const rows = studies.flatMap((study) => study.rows);
  const total = studies.reduce((sum, { size }) => sum + size, 0);
  const rho = total / N;
  const V = blockDiagonal(
    studies.map(({ reportedCovariance, size }) => Matrix.mul(reportedCovariance, size).div(size / total)),
  );
  const B = new Matrix(moments.slopes).subMatrixRow(rows);
  const C = blockDiagonal(studies.map((study) => study.nuisanceSlope ?? new Matrix(study.rows.length, 0)));
  const D = blockDiagonal(studies.map(({ reportedSlope }) => reportedSlope));
  const G = new Matrix(moments.constraintMoment).selection(rows, rows);
  const information = inverse(new Matrix(moments.scaledCovariance));
  const [q, v] = [rows.length, C.columns];
  const at = [0, P, P + v, P + v + q, P + v + 2 * q];
  const assemble = (blocks) =>
    blocks.reduce(
      (matrix, [i, j, block]) => matrix.setSubMatrix(block, at[i], at[j]),
      Matrix.zeros(P + v + 3 * q, P + v + 3 * q),
    );
  const negative = (matrix) => Matrix.mul(matrix, -1);
  const weight = inverse(V).mul(rho);
  const A = assemble([
    [0, 0, information],
    [0, 2, B.transpose()],
    [1, 2, C.transpose()],
    [2, 0, negative(B)],
    [2, 1, negative(C)],
    [2, 2, G],
    [2, 3, negative(D)],
    [3, 2, D.transpose()],
    [3, 3, weight],
    [3, 4, negative(weight)],
    [4, 4, Matrix.eye(q)],
  ]);
  const scores = information.mmul(new Matrix(moments.influenceMoment)).mmul(information);
  const mixed = new Matrix(moments.crossMoment).subMatrixRow(rows).mmul(information);
  const W = assemble([
    ...(variance === 'robust'
      ? [
          [0, 0, scores],
          [2, 0, mixed],
          [0, 2, mixed.transpose()],
        ]
      : [[0, 0, information]]),
    [2, 2, G],
    [4, 4, Matrix.div(V, rho)],
  ]);
  const gaps = studies.flatMap(({ gap }) => gap);
  const l = Matrix.zeros(A.rows, 1).setSubMatrix(Matrix.columnVector(gaps).mul(Math.sqrt(N)), at[2], 0);
  const shifts = inverse(A).mmul(l).div(Math.sqrt(N)).getColumn(0);
  const covariance = inverse(A).mmul(W).mmul(inverse(A).transpose()).div(N);
  const part = (index, count) => range(at[index], count).map((i) => [shifts[i], Math.sqrt(covariance.get(i, i))]);
  return {
    theta: range(0, P).map((j) => moments.estimate[j] + shifts[j]),
    covariance: covariance.subMatrix(0, P - 1, 0, P - 1).to2DArray(),
    pi: part(1, v),
    beta: part(3, q),
    statistic: N * gaps.reduce((sum, gap, i) => sum + gap * shifts[at[2] + i], 0),
    df: q - v,
  };
}

const pairs = (estimates) => estimates.map(({ estimate, se }) => [estimate, se]);
const everything = ({ integrated, compatibility, studies, heterogeneity }) => [
  pairs([...integrated, ...heterogeneity.random]),
  [compatibility.p, compatibility.df, Math.log(heterogeneity.equivalentSize)],
  studies.map(({ leaveOneOut, reportedShifts, nuisanceShifts }) =>
    pairs([...leaveOneOut, ...reportedShifts, ...nuisanceShifts]),
  ),
];
const forAll = (check) =>
  fc.assert(
    fc.property(fc.nat(), (seed) => check(randomProblem(seed))),
    { seed: 1, numRuns: 25 },
  );

describe('the update', () => {
  it.each(['model', 'robust'])("equals the paper's block system, solved as printed: %s variance", (variance) => {
    forAll((problem) => {
      const result = update(problem.moments, problem.studies, { variance, weighting: 'fixed' });
      const paper = paperSystem(problem, variance);
      expectClose(
        result.integrated.map(({ estimate }) => estimate),
        paper.theta,
        AGREEMENT.rounding,
      );
      expectClose(result.covariance, paper.covariance, AGREEMENT.rounding);
      if (variance === 'robust') return;
      expectClose(pairs(result.studies.flatMap(({ nuisanceShifts }) => nuisanceShifts)), paper.pi, AGREEMENT.rounding);
      expectClose(
        pairs(result.studies.flatMap(({ reportedShifts }) => reportedShifts)),
        paper.beta,
        AGREEMENT.rounding,
      );
      expectClose(result.compatibility.statistic, paper.statistic, AGREEMENT.rounding);
      expect(result.compatibility.df).toBe(paper.df);
    });
  });

  it.each([
    ['model', 'fixed'],
    ['robust', 'fixed'],
    ['model', 'adaptive'],
    ['robust', 'adaptive'],
    ['model', 'random'],
  ])('leaves a study out, and tests it, as a solve without the others does: %s, %s', (variance, weighting) => {
    forAll(({ moments, studies }) => {
      const solve = (included) => update(moments, included, { variance, weighting });
      solve(studies).studies.forEach(({ leaveOneOut, test }, m) => {
        expectClose(pairs(leaveOneOut), pairs(solve(studies.toSpliced(m, 1)).integrated), AGREEMENT.rounding);
        expectClose(test.statistic, solve([studies[m]]).compatibility.statistic, AGREEMENT.rounding);
      });
    });
  });

  it.each(['fixed', 'adaptive', 'random'])(
    'is the same for constraints that are written as mixtures of all: %s',
    (weighting) => {
      const { moments, studies } = randomProblem('mixtures');
      const mixed = studies.map((study) => ({
        ...study,
        rows: range(0, 7),
        mixing: Matrix.eye(7).subMatrixRow(study.rows),
      }));
      const [plain, pooled] = [studies, mixed].map((own) =>
        everything(update(moments, own, { variance: 'robust', weighting })),
      );
      expectClose(pooled, plain, AGREEMENT.rounding);
    },
  );

  it('is the same for a lone study of many figures, which it diagonalises, as for any other', () => {
    const { normal } = randomSource('lone');
    const [size, rank] = [30, 24];
    const root = Matrix.rand(P + size, rank, { random: normal });
    const joint = root.mmul(root.transpose()).div(rank);
    const [first, rest] = [range(0, P), range(P, size)];
    const block = (rows, columns) => joint.selection(rows, columns).to2DArray();
    const estimate = joint.selection(first, first).add(Matrix.eye(P)).to2DArray();
    const summary = {
      n: N,
      estimate: first.map(normal),
      working: { estimate, gapWithEstimate: block(rest, first), gaps: block(rest, rest) },
    };
    const study = {
      rows: range(0, size),
      gap: rest.map(() => 0.1 * normal()),
      reportedSlope: Matrix.eye(size).neg(),
      reportedCovariance: Matrix.eye(size).div(500),
      nuisanceSlope: Matrix.ones(size, 1),
    };
    const [lone, general] = [summary, { ...summary, population: block(rest, rest) }].map((own) =>
      everything(updateFrom(own, [study], { weighting: 'random' })),
    );
    expectClose(lone, general, AGREEMENT.rounding);
  });

  it('drops a repeated exact figure, and counts it again when its twin is left out', () => {
    const { moments, studies } = randomProblem('exact');
    const exact = { ...studies[0], reportedCovariance: Matrix.zeros(2, 2) };
    const options = { variance: 'model', weighting: 'fixed' };
    const [once, twice] = [update(moments, [exact], options), update(moments, [exact, { ...exact }], options)];
    expect(twice.studies.map(({ redundant }) => redundant)).toEqual([[], [0, 1]]);
    expect(twice.compatibility.df).toBe(2);
    expectClose(pairs(twice.integrated), pairs(once.integrated), AGREEMENT.rounding);
    expectClose(pairs(twice.studies[0].leaveOneOut), pairs(once.integrated), AGREEMENT.rounding);
  });

  it('weights one disagreeing figure as worked out on paper', () => {
    // S = 1 + 3 = 4 and Q = 100 × 2² / 4 = 100, so the weight is (c / 100)² and θ̂ = −2 × weight / 4.
    const moments = {
      n: 100,
      estimate: [0],
      scaledCovariance: [[1]],
      influenceMoment: [[1]],
      slopes: [[1]],
      constraintMoment: [[0]],
      crossMoment: [[0]],
    };
    const study = { rows: [0], gap: [2], reportedSlope: new Matrix([[-1]]), reportedCovariance: new Matrix([[0.03]]) };
    const result = update(moments, [study], { variance: 'model', weighting: 'adaptive' });
    const weight = (1.959963984540054 ** 2 / 100) ** 2;
    expectClose(result.studies[0].weight, weight, AGREEMENT.rounding);
    expectClose(result.integrated[0].estimate, -weight / 2, AGREEMENT.rounding);
    expectClose(result.compatibility.statistic, 100, AGREEMENT.rounding);
    // With 2 degrees of freedom the tail is exp(−x / 2).
    expectClose(chiSquare95(2), -2 * Math.log(0.05), AGREEMENT.rounding);
  });
});

/** S(ν) written out whole and inverted at each point of a fine grid, with π estimated by generalised least squares. */
function literalRandom({ moments, studies }, variance) {
  const rows = studies.flatMap((study) => study.rows);
  const owner = studies.flatMap((study, m) => study.rows.map(() => m));
  const B = new Matrix(moments.slopes).subMatrixRow(rows);
  const J = new Matrix(variance === 'robust' ? moments.influenceMoment : moments.scaledCovariance);
  const cross = new Matrix(moments.crossMoment).subMatrixRow(rows).mul(Number(variance === 'robust'));
  const G = B.mmul(J).add(cross).transpose();
  const K = B.mmul(G).add(cross.mmul(B.transpose())).add(new Matrix(moments.constraintMoment).selection(rows, rows));
  const within = new Matrix(K.to2DArray().map((line, i) => line.map((value, j) => value * (owner[i] === owner[j]))));
  const C = blockDiagonal(studies.map((study) => study.nuisanceSlope ?? new Matrix(study.rows.length, 0)));
  const sigma = blockDiagonal(studies.map((study) => study.reportedCovariance));
  const D = blockDiagonal(studies.map((study) => study.reportedSlope));
  const d = Matrix.columnVector(studies.flatMap(({ gap }) => gap));

  const points = range(0, 161).map((k) => {
    const x = k / 8 - 10;
    const S = Matrix.add(K, within)
      .mul(N / (1000 * Math.exp(x)))
      .add(K)
      .add(D.mmul(sigma).mmul(D.transpose()).mul(N));
    const full = inverse(S);
    const ofPi = inverse(C.transpose().mmul(full).mmul(C));
    const toPi = ofPi.mmul(C.transpose()).mmul(full);
    const precision = Matrix.sub(full, full.mmul(C).mmul(toPi));
    const toBeta = sigma.mmul(D.transpose()).mul(N);
    const explained = (left) => left.mmul(precision).mmul(left.transpose());
    const logDeterminant = Math.log(determinant(S) / determinant(ofPi));
    return {
      x,
      log:
        -(x * x) / 8 -
        logDeterminant / 2 -
        (N * explained(d.transpose()).get(0, 0)) / 2 -
        Math.LN2 * (Math.abs(x) === 10),
      theta: [
        G.mmul(precision).mmul(d).neg().add(Matrix.columnVector(moments.estimate)),
        Matrix.sub(J, explained(G)).div(N),
      ],
      beta: [toBeta.mmul(precision).mmul(d).neg(), Matrix.sub(sigma, explained(toBeta).div(N))],
      pi: [toPi.mmul(d).neg(), ofPi.div(N)],
    };
  });
  const peak = Math.max(...points.map(({ log }) => log));
  const total = points.reduce((sum, { log }) => sum + Math.exp(log - peak), 0);
  const weights = points.map(({ log }) => Math.exp(log - peak) / total);
  const mean = (of) => points.map((point, k) => Matrix.mul(of(point), weights[k])).reduce((a, b) => a.add(b));
  const averaged = (name) => {
    const centre = mean((point) => point[name][0]);
    const covariance = mean(({ [name]: [own, spread] }) => own.mmul(own.transpose()).add(spread)).sub(
      centre.mmul(centre.transpose()),
    );
    return { covariance, pairs: centre.getColumn(0).map((value, j) => [value, Math.sqrt(covariance.get(j, j))]) };
  };
  const below = (size) =>
    points.reduce(
      (sum, { x }, k) => sum + weights[k] * Math.min(Math.max(8 * (Math.log(size / 1000) - x) + 0.5, 0), 1),
      0,
    );
  const size = 1000 * Math.exp(points.reduce((sum, { x }, k) => sum + weights[k] * x, 0));
  return { theta: averaged('theta'), beta: averaged('beta'), pi: averaged('pi'), size, below };
}

describe('the update for populations that differ', () => {
  it.each(['model', 'robust'])('equals its formula, written out whole: %s variance', (variance) => {
    for (const seed of range(0, 5)) {
      const problem = randomProblem(seed);
      if (seed === 0) problem.studies[0].reportedCovariance.mul(0);
      const result = update(problem.moments, problem.studies, { variance, weighting: 'random' });
      const { theta, beta, pi, size, below } = literalRandom(problem, variance);
      const { equivalentSize, lower, upper } = result.heterogeneity;
      expectClose(pairs(result.integrated), theta.pairs, AGREEMENT.fits);
      expectClose(result.covariance, theta.covariance.to2DArray(), AGREEMENT.fits);
      expectClose(pairs(result.studies.flatMap(({ reportedShifts }) => reportedShifts)), beta.pairs, AGREEMENT.fits);
      expectClose(pairs(result.studies.flatMap(({ nuisanceShifts }) => nuisanceShifts)), pi.pairs, AGREEMENT.fits);
      expectClose(equivalentSize, size, AGREEMENT.fits);
      expect([below(lower), below(upper)]).toEqual([expect.closeTo(0.025, 2.5), expect.closeTo(0.975, 2.5)]);
    }
  });

  it('uses both of two censuses of one figure, which differ like any other studies', () => {
    const { moments, studies } = randomProblem('exact');
    const exact = (study) => ({ ...study, reportedCovariance: Matrix.zeros(2, 2) });
    const result = update(moments, [exact(studies[0]), exact(studies[2])], { variance: 'model', weighting: 'random' });
    expect(result.studies.map(({ redundant }) => redundant)).toEqual([[], []]);
    expect(result.integrated[0].se).toBeLessThan(result.studies[1].leaveOneOut[0].se);
  });
});
