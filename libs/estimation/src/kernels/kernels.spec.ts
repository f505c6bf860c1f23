import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import wabt from 'wabt';
import { describe, expect, it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { randomSource } from '../../../../test/support/random.js';
import { crossProduct, firstAndSecondMoments, stackedCrossProduct } from './cross-product.js';
import { describeColumn } from './describe.js';
import { GlmLikelihood } from './glm-likelihood.js';
import { exponential, exponentialSums, linearPredictor, writeRisks } from './linear-predictor.js';
import { residentColumns } from './memory.js';
import { ascending, inOrder } from './sort.js';
import { sortedAndCentred } from './sorted-columns.js';
import { sumOfLogs } from './sum-of-logs.js';

function plainSum(n, term) {
  let sum = 0;
  for (let i = 0; i < n; i++) sum += term(i);
  return sum;
}

const resident = residentColumns(13, 12_001);

/** Every remainder of columns in a tile, row counts on both sides of a block's end, and columns that are read in place. */
function forAllShapes(check) {
  const shape = fc.record({
    n: fc.constantFrom(1, 2, 7, 2047, 2048, 2049, 4501),
    left: fc.integer({ min: 1, max: 13 }),
    right: fc.integer({ min: 1, max: 13 }),
    optional: fc.boolean(),
    inPlace: fc.boolean(),
  });
  fc.assert(
    fc.property(fc.nat(), shape, (seed, { n, left, right, optional, inPlace }) => {
      const { normal } = randomSource(seed);
      const columns = (count) => Array.from({ length: count }, () => Float64Array.from({ length: n }, normal));
      const given = columns(left);
      const own = inPlace
        ? given.map((column, j) => (resident[j].set(column, 3), resident[j].subarray(3, 3 + n)))
        : given;
      check({ n, left: own, right: columns(right), optional: optional ? columns(1)[0] : undefined, normal });
      if (inPlace)
        expect(own.map((column, j) => column.every((value, i) => value === given[j][i]))).not.toContain(false);
    }),
    { seed: 4, numRuns: 60 },
  );
}

it('has the binary of the current simd.wat', async () => {
  const source = readFileSync(new URL('simd.wat', import.meta.url), 'utf8');
  const { buffer } = (await wabt()).parseWat('simd.wat', source).toBinary({});
  const module = `// Compiled from simd.wat by kernels.spec.ts.\nexport const SIMD_BINARY =\n  '${Buffer.from(buffer).toString('base64')}';\n`;
  await expect(module).toMatchFileSnapshot('simd-binary.ts');
});

it('gives long columns a memory of their own', () => {
  expect(new Set(resident.map(({ buffer }) => buffer)).size).toBe(1);
  expect(new Set(residentColumns(3, 100).map(({ buffer }) => buffer)).size).toBe(3);
});

describe('each tuned kernel equals its plain version', () => {
  it('crossProduct', () =>
    forAllShapes(({ n, left, right, optional: weights }) => {
      for (const other of [right, left]) {
        const plain = left.map((a) => other.map((b) => plainSum(n, (i) => (weights?.[i] ?? 1) * a[i] * b[i])));
        expectClose(crossProduct(left, other, weights).to2DArray(), plain, AGREEMENT.rounding);
      }
    }));

  it('stackedCrossProduct', () =>
    forAllShapes(({ n, left, right, optional: factor }) => {
      const stacked = [...left.map((column) => column.map((value, i) => value * (factor?.[i] ?? 1))), ...right];
      const plain = stacked.map((a) => stacked.map((b) => plainSum(n, (i) => a[i] * b[i])));
      expectClose(
        stackedCrossProduct([{ columns: left, factor }, { columns: right }]).to2DArray(),
        plain,
        AGREEMENT.rounding,
      );
    }));

  it('firstAndSecondMoments', () =>
    forAllShapes(({ n, left: columns, right: [first, ...others] }) => {
      const seconds = [first, ...others.slice(0, 2)].reverse();
      const total = (term) => plainSum(n, term);
      const tuned = firstAndSecondMoments(columns, first, seconds);
      expectClose(
        tuned.first,
        columns.map((a) => total((i) => first[i] * a[i])),
        AGREEMENT.rounding,
      );
      expectClose(
        tuned.seconds.map((matrix) => matrix.to2DArray()),
        seconds.map((second) => columns.map((a) => columns.map((b) => total((i) => second[i] * a[i] * b[i])))),
        AGREEMENT.rounding,
      );
    }));

  it('exponentialSums', () =>
    forAllShapes(({ n, left: [values], optional: weights }) => {
      const plain = [...values].map((value) => Math.exp(-0.7 * value));
      const term = (i) => (weights?.[i] ?? 1) * plain[i];
      const sums = exponentialSums(values, -0.7, weights);
      expectClose(
        sums,
        [0, 1, 2].map((power) => plainSum(n, (i) => term(i) * values[i] ** power)),
        AGREEMENT.rounding,
      );
    }));

  it('describeColumn', () =>
    forAllShapes(({ n, left: [column] }) => {
      // Zero is outside the range, so a padding row would show.
      const values = column.map((value) => 1e6 + value);
      const mean = plainSum(n, (i) => values[i]) / n;
      const found = describeColumn(values);
      expect([found.lowest, found.highest]).toEqual([Math.min(...values), Math.max(...values)]);
      expectClose(found.mean, mean, AGREEMENT.rounding);
      expectClose(found.sd, Math.sqrt(plainSum(n, (i) => (values[i] - mean) ** 2) / n), AGREEMENT.rounding);
    }));

  it('linearPredictor and writeRisks', () =>
    forAllShapes(({ n, left, optional: offset, normal }) => {
      const coefficients = left.map(normal);
      const plain = Array.from(
        { length: n },
        (_, i) => (offset?.[i] ?? 0) + plainSum(left.length, (j) => coefficients[j] * left[j][i]),
      );
      expectClose(
        [...linearPredictor(left, coefficients, offset, new Float64Array(n).fill(9))],
        plain,
        AGREEMENT.rounding,
      );
      const risks = new Float64Array(n);
      writeRisks(risks, left, coefficients, offset);
      expectClose([...risks.map(Math.log)], plain, AGREEMENT.rounding);
    }));

  it('crossProduct, with two weights, on wide data, and after a block of NaN', () => {
    const { normal } = randomSource('wide');
    const columns = Array.from({ length: 150 }, () => Float64Array.from({ length: 3 }, normal));
    const poison = columns.map(() => new Float64Array(600).fill(NaN));
    crossProduct(poison, poison, poison[0], poison[0]);
    const plain = columns.map((a) =>
      columns.map((b) => plainSum(3, (i) => columns[0][i] * columns[1][i] * a[i] * b[i])),
    );
    expectClose(
      crossProduct(columns, columns, columns[0], undefined, columns[1]).to2DArray(),
      plain,
      AGREEMENT.rounding,
    );
  });

  it('exponential', () => {
    const { uniform } = randomSource('exp');
    const values = Float64Array.from({ length: 20_001 }, (_, i) => (uniform() - 0.5) * (i % 2 ? 1416 : 4));
    const errors = exponential(values, -1, new Float64Array(values.length)).map((value, i) =>
      Math.abs(value / Math.exp(-values[i]) - 1),
    );
    expect(Math.max(...errors)).toBeLessThanOrEqual(2 * Number.EPSILON);
    const edges = Float64Array.of(0, 709.8, -745.2, -744.5, 1e300, -1e300, Infinity, -Infinity, NaN);
    expect(exponential(edges, 1, new Float64Array(edges.length))).toEqual(edges.map(Math.exp));
  });

  const softPlus = (value) => Math.log1p(Math.exp(value));
  it.each([
    ['linear', (eta) => eta, () => 1, (y, eta) => -((y - eta) ** 2) / 2],
    ['logistic', (eta) => 1 / (1 + Math.exp(-eta)), (mean) => mean * (1 - mean), (y, eta) => y * eta - softPlus(eta)],
    ['poisson', Math.exp, (mean) => mean, (y, eta) => y * eta - Math.exp(eta)],
  ])('GlmLikelihood: %s', (model, meanOf, slopeOf, logLikelihood) =>
    forAllShapes(({ n, left: columns, right: [response, offset], optional, normal }) => {
      const weights = optional?.map(Math.abs);
      const coefficients = columns.map(() => normal() / 3);
      const eta = Array.from(
        { length: n },
        (_, i) => (offset?.[i] ?? 0) + plainSum(columns.length, (j) => coefficients[j] * columns[j][i]),
      );
      const total = (term) => plainSum(n, (i) => (weights?.[i] ?? 1) * term(i, meanOf(eta[i])));
      const likelihood = new GlmLikelihood(model, { names: [], columns, offset }, response, weights);
      const { objective, score, information, totalWeight } = likelihood.evaluate(coefficients);
      for (const [tuned, plain] of [
        [objective, total((i) => logLikelihood(response[i], eta[i]))],
        [score, columns.map((a) => total((i, mean) => a[i] * (response[i] - mean)))],
        [
          information.to2DArray(),
          columns.map((a) => columns.map((b) => total((i, mean) => a[i] * b[i] * slopeOf(mean)))),
        ],
        [likelihood.score(coefficients), score],
        [totalWeight, total((_, mean) => slopeOf(mean))],
        [[...likelihood.mean], eta.map(meanOf)],
      ]) {
        expectClose(tuned, plain, AGREEMENT.rounding);
      }
    }),
  );

  it('sumOfLogs', () =>
    forAllShapes(({ n, left, optional: weights }) => {
      const values = left[0].map((value) => Math.exp(12 * left.length * value));
      expectClose(
        sumOfLogs(values, weights),
        plainSum(n, (i) => (weights?.[i] ?? 1) * Math.log(values[i])),
        AGREEMENT.rounding,
      );
    }));

  it('ascending', () => {
    const time = fc.oneof(
      fc.double({ min: -0, noNaN: true, noDefaultInfinity: true }),
      fc.nat(5),
      fc.nat(40).map((step) => 1 + step * 1e-12),
    );
    fc.assert(
      fc.property(fc.array(time, { maxLength: 300, size: 'max' }), (times) => {
        const values = Float64Array.from([7, ...times]).subarray(1);
        expect([...ascending(values).order]).toEqual([...times.keys()].sort((a, b) => times[a] - times[b]));
      }),
      { seed: 4 },
    );
  });

  it('inOrder', () => {
    const value = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.integer({ min: -3, max: 3 }));
    fc.assert(
      fc.property(fc.array(value, { maxLength: 300, size: 'max' }), (values) => {
        const withoutSign = (sorted) => Array.from(sorted, (one) => one + 0);
        expect(withoutSign(inOrder(Float64Array.from(values)))).toEqual(withoutSign(Float64Array.from(values).sort()));
      }),
      { seed: 4 },
    );
  });

  it.each([
    ['spread over every scale', (u) => 2 ** (2000 * u - 1050)],
    ['calendar years', (u) => 2000 + 20 * u],
    ['whole days, and −0', (u) => Math.floor(-300 * Math.log(u)) || -0],
    ['crowded towards one value', (u) => 1 + 2 ** (-50 * u)],
  ])('ascending, on a long column: %s', (name, valueAt) => {
    const { uniform } = randomSource(name);
    const times = new Float64Array(100_001).map(() => valueAt(uniform()));
    const { order, values } = ascending(times);
    const plain = [...times.keys()].sort((a, b) => times[a] - times[b]);
    expect(plain.findIndex((row, i) => order[i] !== row || values[i] !== times[row])).toBe(-1);
  });

  it.each([9, 100_001])('sortedAndCentred, on %i rows', (n) => {
    const { uniform } = randomSource(n);
    const { order } = ascending(new Float64Array(n).map(uniform));
    const [positions, middle] = [new Int32Array(n), n >> 1];
    order.forEach((row, i) => (positions[row] = i));
    const strata = [
      { start: 0, end: middle },
      { start: middle, end: n },
    ];
    const rowStrata = positions.map((position) => position >= middle);
    const columns = [0, 1, 2].map((j) =>
      Float64Array.from(rowStrata, (stratum) => 1e3 * (stratum + 0.1) + j * uniform()),
    );
    const sorted = sortedAndCentred(columns, { order, positions, strata }, rowStrata);
    columns.forEach((column, j) => {
      const isWrong = (value, i) => {
        const first = i < middle ? 0 : middle;
        const gap = value - sorted[j][first] - (column[order[i]] - column[order[first]]);
        return !(Math.abs(gap) < 1e-12 && Math.abs(value) <= j);
      };
      expect(sorted[j].findIndex(isWrong)).toBe(-1);
    });
  });
});
