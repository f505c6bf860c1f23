// What the complete sites say of one typical patient. Every study is then written in the same coordinates z, in which
// one patient's covariance V is the identity: figures = origin + loadings × z. The last p of z move the slopes θ, and
// the other figures with them by B. The first move only what θ leaves of the other figures, whose covariance is R.
import { CholeskyDecomposition, EigenvalueDecomposition, inverse as inverseOfAny, Matrix } from 'ml-matrix';
import { InputError } from '#common';
import { inverse, matrixOf, range, rescaled, sandwich, select, times, unitScales } from '../algebra/dense.js';
import { independentRows } from '../algebra/rank.js';
import { TOLERANCE } from '../tolerances.js';
import type { Answers, Reading } from './answers.js';

/** Sums of readings, by distinct figure. */
function totalsOf(scores: Reading[], size: number): { values: number[]; design: Matrix; meat: Matrix } {
  const values = new Array<number>(size).fill(0);
  const design = new Matrix(size, size);
  const meat = new Matrix(size, size);
  for (const reading of scores) {
    const places = range(reading.figures.length).filter((place) => reading.figures[place] < size);
    for (const i of places) {
      const a = reading.figures[i];
      values[a] += reading.values[i];
      for (const j of places) {
        const b = reading.figures[j];
        design.set(a, b, design.get(a, b) + reading.design.get(i, j));
        meat.set(a, b, meat.get(a, b) + reading.sandwich.get(i, j));
      }
    }
  }
  return { values, design, meat };
}

function requireAll(matrix: Matrix, labels: string[]): void {
  const kept = independentRows(matrix, TOLERANCE.redundant);
  const variable = labels.find((_, j) => j < matrix.rows && !kept.includes(j));
  if (variable === undefined) return;
  const message = `The complete sites cannot estimate "${variable}": none has rows that bear on it, or it is collinear with other terms. Remove it, merge levels, or correct the variable's \`levels\`.`;
  throw new InputError('not-estimable', message, { variable });
}

export class TypicalSite {
  /** The complete sites' rows, all together. */
  readonly n: number;
  /** V, and the pooled figures. */
  readonly covariance: Matrix;
  readonly origin: number[];
  readonly loadings: Matrix;
  /** The slopes' loadings on their own part of z. */
  readonly slopeRoot: Matrix;
  /** By complete site: cₕ in the first part of z, and ñₕ. */
  readonly residuals: number[][];
  readonly sizes: number[];

  /** `labels` name the figures that studies have in common, of which the first p are the slopes. */
  constructor(answers: Answers, complete: Reading[], labels: string[], p: number) {
    const size = labels.length;
    const inFirstRound = complete.every(({ expansion }) => !expansion);
    const scores = complete.map((reading) => answers.asScores(reading, inFirstRound));
    const totals = totalsOf(scores, size);
    requireAll(totals.design, labels);
    const bread = inverse(totals.design);
    this.n = complete.reduce((sum, { n }) => sum + n, 0);
    this.origin = times(bread, totals.values);
    this.covariance = sandwich(bread, totals.meat).mul(this.n);

    const slopes = range(p);
    const others = range(size).slice(p);
    requireAll(select(this.covariance, slopes, slopes), labels);
    // In standard deviations, so that units cost no digits.
    const scales = unitScales(this.covariance).map((scale) => scale || 1);
    const correlation = rescaled(this.covariance, scales);
    const root = new CholeskyDecomposition(select(correlation, slopes, slopes)).lowerTriangularMatrix;
    const whitening = inverseOfAny(root);
    const onSlopes = select(correlation, range(size), slopes).mmul(whitening.transpose());
    const rest = restOf(Matrix.sub(correlation, onSlopes.mmul(onSlopes.transpose())), others);
    this.loadings = matrixOf(size, size, (i, k) => {
      if (k >= others.length) return onSlopes.get(i, k - others.length) / scales[i];
      return i < p ? 0 : rest.root.get(i - p, k) / scales[i];
    });
    this.slopeRoot = matrixOf(p, p, (i, k) => root.get(i, k) / scales[i]);

    this.residuals = scores.map((reading) => {
      // For a first answer this is its own figures less the pooled ones. For a later one it needs no inverse of its I.
      const own = totalsOf([reading], size);
      const score = times(own.design, this.origin).map((fitted, j) => own.values[j] - fitted);
      const apart = times(bread, score).map((value, j) => (value * scales[j] * this.n) / reading.n);
      const explained = times(onSlopes, times(whitening, apart.slice(0, p)));
      return times(
        rest.whitening,
        others.map((j) => apart[j] - explained[j]),
      );
    });
    const slopePrecision = inverse(select(this.covariance, slopes, slopes));
    this.sizes = complete.map(({ n, expansion, sandwich: covariance, figures }) => {
      const places = slopes.map((j) => figures.indexOf(j));
      return expansion || places.includes(-1) ? n : p / slopePrecision.dot(select(covariance, places, places));
    });
  }
}

/** A square root of R and its inverse. A figure that the others determine keeps a trace of variance of its own. */
function restOf(unexplained: Matrix, others: number[]): { root: Matrix; whitening: Matrix } {
  const size = others.length;
  if (size === 0) return { root: new Matrix(0, 0), whitening: new Matrix(0, 0) };
  const { eigenvectorMatrix, realEigenvalues } = new EigenvalueDecomposition(select(unexplained, others, others), {
    assumeSymmetric: true,
  });
  const roots = realEigenvalues.map((value) => Math.sqrt(Math.max(value, TOLERANCE.redundant)));
  return {
    root: matrixOf(size, size, (i, k) => eigenvectorMatrix.get(i, k) * roots[k]),
    whitening: matrixOf(size, size, (k, i) => eigenvectorMatrix.get(i, k) / roots[k]),
  };
}
