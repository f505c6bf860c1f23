import { matrixOf } from '../algebra/dense.js';
import type { Evaluation } from '../fits/newton.js';
import type { Design, GlmModel } from '../types.js';
import { FAMILIES, FAMILY_SLOTS, MEAN, PREDICTOR, RESIDUAL, SLOPE, WEIGHT } from './families.js';
import { Workspace } from './workspace.js';

const FIRST_COLUMN = FAMILY_SLOTS;

/** A generalised linear model's likelihood. `mean` and `residual` describe the point last evaluated. */
export class GlmLikelihood {
  readonly mean: Float64Array;
  readonly residual: Float64Array;

  constructor(
    private readonly model: GlmModel,
    private readonly design: Design,
    private readonly response: Float64Array,
    private readonly weights?: Float64Array,
  ) {
    const both = new Float64Array(2 * response.length);
    [this.mean, this.residual] = [both.subarray(0, response.length), both.subarray(response.length)];
  }

  /** The likelihood, Σ w (y − μ) X and Σ w μ′ XXᵀ in one pass, since reading the columns is most of the cost. */
  evaluate(coefficients: number[]): Evaluation {
    const { response, weights } = this;
    const { columns } = this.design;
    const p = columns.length;
    // The residual follows the weighted columns, so the score is one more row of the information's table.
    const [firstWeighted, residualSlot] = [FIRST_COLUMN + p, FIRST_COLUMN + 2 * p];
    const block = new Workspace(residualSlot + 1, p + 1, p);
    let objective = 0;
    let totalWeight = 0;

    while (block.next(response.length)) {
      objective += this.loadBlock(block, coefficients);
      block.store(MEAN, this.mean);
      block.store(RESIDUAL, this.residual);
      block.copy(residualSlot, RESIDUAL);
      if (weights) {
        block.multiply(SLOPE, SLOPE, WEIGHT);
        block.multiply(residualSlot, residualSlot, WEIGHT);
      }
      totalWeight += block.total(SLOPE);
      for (let j = 0; j < p; j++) block.multiply(firstWeighted + j, FIRST_COLUMN + j, SLOPE);
      block.addProducts(firstWeighted, p + 1, FIRST_COLUMN, p, true);
    }
    const information = matrixOf(p, p, (j, k) => block.symmetricSum(j, k));
    return { objective, score: columns.map((_, j) => block.sum(p, j)), information, totalWeight };
  }

  /** The score alone, for half the work. It leaves `mean` and `residual` as they were. */
  score(coefficients: number[]): number[] {
    const p = coefficients.length;
    const block = new Workspace(FIRST_COLUMN + p, 1, p);
    while (block.next(this.response.length)) {
      this.loadBlock(block, coefficients);
      if (this.weights) block.multiply(RESIDUAL, RESIDUAL, WEIGHT);
      block.addProducts(RESIDUAL, 1, FIRST_COLUMN, p, false);
    }
    return coefficients.map((_, j) => block.sum(0, j));
  }

  /** Loads the columns, applies the family, and gives the block's log-likelihood. */
  private loadBlock(block: Workspace, coefficients: number[]): number {
    const { columns, offset } = this.design;
    block.load(PREDICTOR, offset);
    for (let j = 0; j < columns.length; j++) block.load(FIRST_COLUMN + j, columns[j]);
    block.addCombination(PREDICTOR, FIRST_COLUMN, columns.length, coefficients);
    block.load(RESIDUAL, this.response);
    if (this.weights) block.load(WEIGHT, this.weights);
    return FAMILIES[this.model](block, this.weights !== undefined);
  }
}
