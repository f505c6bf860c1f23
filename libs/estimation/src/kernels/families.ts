import type { GlmModel } from '../types.js';
import { sumOfLogs } from './sum-of-logs.js';
import type { Workspace } from './workspace.js';

/**
 * A family finds the linear predictor in `PREDICTOR` and the response in `RESIDUAL`. It leaves the mean, its derivative
 * in the predictor and the response less the mean. `logistic` in simd.wat fixes the order of the first five.
 */
export const [PREDICTOR, SCRATCH, RESIDUAL, MEAN, SLOPE, WEIGHT, FAMILY_SLOTS] = [0, 1, 2, 3, 4, 5, 6];

function weightedTotal(block: Workspace, slot: number, weighted: boolean): number {
  if (weighted) block.multiply(slot, slot, WEIGHT);
  return block.total(slot);
}

/** Each family has its canonical link, and returns the block's log-likelihood up to a constant. */
export const FAMILIES: Record<GlmModel, (block: Workspace, weighted: boolean) => number> = {
  linear(block, weighted) {
    block.copy(MEAN, PREDICTOR);
    block.fill(SLOPE, 1);
    block.addScaled(RESIDUAL, MEAN, -1);
    block.multiply(SCRATCH, RESIDUAL, RESIDUAL);
    return -weightedTotal(block, SCRATCH, weighted) / 2;
  },

  logistic(block, weighted) {
    block.logistic(PREDICTOR);
    const logs = weighted ? sumOfLogs(block.view(SCRATCH), block.view(WEIGHT)) : block.totalOfLogs(SCRATCH);
    return weightedTotal(block, PREDICTOR, weighted) + logs;
  },

  poisson(block, weighted) {
    block.copy(MEAN, PREDICTOR);
    block.exp(MEAN);
    block.copy(SLOPE, MEAN);
    block.multiply(PREDICTOR, PREDICTOR, RESIDUAL);
    block.addScaled(PREDICTOR, MEAN, -1);
    block.addScaled(RESIDUAL, MEAN, -1);
    return weightedTotal(block, PREDICTOR, weighted);
  },
};
