import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { expect, it, onTestFinished, vi } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { randomSource } from '../../../../test/support/random.js';
import { describeIf } from '../../../../test/support/requirements.js';
import { riskSetsOf, sortAhead } from '../fits/risk-sets.js';
import { crossProduct, firstAndSecondMoments, stackedCrossProduct } from './cross-product.js';
import { exponentialSums, linearPredictor } from './linear-predictor.js';
import { ROW_PARTS } from './second-thread.js';
import { LONG, newColumn } from './shared-memory.js';
import { Workspace } from './workspace.js';

const ROWS = LONG + 1;

function everyKernel([a, b, c, weights], blank) {
  const [predictor, exponentials] = [linearPredictor([a, b], [0.3, -2], c, blank(ROWS)), blank(ROWS + 9)];
  const { first, seconds } = firstAndSecondMoments([a, b, c], predictor, [weights, b], weights);
  const pair = [a, b];
  const matrices = [
    crossProduct(pair, pair, weights),
    crossProduct([a, b, c], [predictor]),
    stackedCrossProduct([{ columns: pair, factor: weights }, { columns: [c] }]),
    ...seconds,
  ];
  const sums = exponentialSums(a, -0.7, weights, exponentials);
  return [first, sums, ...matrices.map((matrix) => matrix.to1DArray()), [...exponentials.subarray(ROWS - 3)]];
}

describeIf(availableParallelism() > 1, 'a second core', 'the helper thread', () => {
  it('takes some of the work, changes no digit by doing so, and comes back after it has ended', async () => {
    const { normal } = randomSource('halves');
    const shared = [0, 1, 2, 3].map(() => newColumn(ROWS));
    for (const column of shared) column.forEach((_, row) => (column[row] = 1 + normal()));
    const undivided = everyKernel(
      shared.map((column) => column.slice()),
      (rows) => new Float64Array(rows),
    );
    const first = everyKernel(shared, newColumn);
    expectClose(first, undivided, AGREEMENT.rounding);

    const tablesMadeHere = vi.spyOn(Workspace.prototype, 'table');
    onTestFinished(() => tablesMadeHere.mockRestore());
    for (const idle of [0, 1500]) {
      await sleep(idle);
      // Alone, this thread would make a table for every part of the four kernels that return one.
      await vi.waitFor(() => {
        tablesMadeHere.mockClear();
        const again = everyKernel(shared, newColumn);
        expect([tablesMadeHere.mock.calls.length < 4 * ROW_PARTS, again]).toEqual([true, first]);
      }, 60_000);
    }
  });

  it.each([
    ['at once', 0],
    ['after other jobs have passed it', 500],
    ['after the helper has ended', 2500],
  ])('a sort that was begun ahead can be collected %s', async (_, wait) => {
    const { uniform } = randomSource('ahead');
    const time = new Float64Array(ROWS).map(() => Math.ceil(1e5 * uniform()));
    const outcome = { kind: 'survival', time, status: new Uint8Array(ROWS).map(() => 2 * uniform()) };
    sortAhead(outcome);
    await sleep(wait);
    const direct = wait > 0 && riskSetsOf({ ...outcome });
    expect(isDeepStrictEqual(riskSetsOf(outcome), direct || riskSetsOf({ ...outcome }))).toBe(true);
  });

  it('an error in any part reaches the caller, and the next job is not disturbed', () => {
    const ones = newColumn(ROWS).fill(1);
    for (let round = 0; round < 20; round++) {
      expect(() => exponentialSums(ones, 0, undefined, newColumn(ROWS).subarray(9))).toThrow(RangeError);
      expect(exponentialSums(ones, 0)).toEqual([ROWS, ROWS]);
    }
  });

  it('is given up when it never replies, and later jobs are done without it', async () => {
    const ones = newColumn(ROWS).fill(1);
    const wait = vi.spyOn(Atomics, 'wait').mockReturnValue('timed-out');
    onTestFinished(() => wait.mockRestore());
    await vi.waitFor(() => expect(() => exponentialSums(ones, 0)).toThrow(/second thread stopped/), 60_000);
    for (let round = 0; round < 20; round++) expect(exponentialSums(ones, 0)).toEqual([ROWS, ROWS]);
  });
});
