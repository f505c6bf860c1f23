import fc from 'fast-check';
import { it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { randomSource } from '../../../../test/support/random.js';
import { RiskSetMeans } from './risk-set-means.js';
import { riskSetsOf } from './risk-sets.js';
import { RiskSums } from './risk-sums.js';

const total = (items, term) => items.reduce((sum, item) => sum + term(item), 0);

/** Z̄, its total with the hazard over some events, and the score residuals. */
function fromMeans(sets, ties, columns, { risk, hazard, expected }, range) {
  const residuals = columns.map((column) => column.slice());
  const tuned = new RiskSetMeans(sets, ties, () => residuals);
  tuned.moveTo({ risk, inverseTotals: hazard, hazard }, expected);
  const [means, hazardTotal] = [tuned.all(), tuned.hazardTotal(...range)];
  tuned.writeResiduals({ risk, expected, hazard });
  return { means, hazardTotal, residuals };
}

// Few rows over few times and strata give ties, strata with no event, and events at both ends of a stratum.
const rowsWithAnEvent = fc
  .array(fc.record({ time: fc.nat(5), status: fc.nat(1), stratum: fc.nat(3) }), { minLength: 1, maxLength: 30 })
  .filter((rows) => rows.some(({ status }) => status));

it.each(['breslow', 'efron'])('the running sums equal sums over every pair of row and event: %s', (ties) => {
  const property = fc.property(rowsWithAnEvent, fc.integer({ min: 1, max: 9 }), fc.nat(), (unsorted, width, seed) => {
    const field = (Type, name) => Type.from(unsorted, (row) => row[name]);
    const outcome = { kind: 'survival', time: field(Float64Array, 'time'), status: field(Uint8Array, 'status') };
    const sets = riskSetsOf(outcome, field(Int32Array, 'stratum'));
    const rows = Array.from(sets.order, (row) => unsorted[row]);
    const eventRows = rows.filter(({ status }) => status);
    const [positions, events] = [[...rows.keys()], [...eventRows.keys()]];
    const tiedWith = ({ time, stratum }) =>
      events.filter((k) => eventRows[k].time === time && eventRows[k].stratum === stratum);
    const counts = (i, k) => {
      const [row, event] = [rows[i], eventRows[k]];
      if (row.stratum !== event.stratum || row.time < event.time) return 0;
      if (ties === 'breslow' || !row.status || row.time > event.time) return 1;
      return 1 - tiedWith(event).indexOf(k) / tiedWith(event).length;
    };

    const { normal } = randomSource(seed);
    const risk = Float64Array.from(rows, () => Math.exp(normal()));
    const columns = Array.from({ length: width }, () => Float64Array.from(rows, normal));
    const totals = events.map((k) => total(positions, (i) => counts(i, k) * risk[i]));
    const means = columns.map((z) =>
      events.map((k) => total(positions, (i) => counts(i, k) * risk[i] * z[i]) / totals[k]),
    );
    const expected = positions.map((i) => total(events, (k) => (counts(i, k) * risk[i]) / totals[k]));
    const residuals = columns.map((z, c) =>
      positions.map((i) => {
        const own = rows[i].status ? tiedWith(rows[i]) : [];
        const observed = total(own, (k) => (z[i] - means[c][k]) / own.length);
        return observed - total(events, (k) => (counts(i, k) * risk[i] * (z[i] - means[c][k])) / totals[k]);
      }),
    );

    const sums = new RiskSums(sets, ties);
    const stale = (items) => new Float64Array(items.length).fill(NaN);
    const hazard = Float64Array.from(totals, (value) => 1 / value);
    const found = fromMeans(sets, ties, columns, { risk, expected: Float64Array.from(expected), hazard }, [0, 1]);
    const tuned = [
      sums.totals(risk, stale(events)),
      ...sums.overEvents(risk, [hazard], [stale(rows)]),
      ...found.means,
      ...found.residuals,
    ];
    expectClose(
      tuned.flatMap((values) => [...values]),
      [totals, expected, ...means, ...residuals].flat(),
      AGREEMENT.rounding,
    );
  });
  fc.assert(property, { seed: 4, numRuns: 300 });
});

it.each([
  ['breslow', 5001],
  ['efron', 5001],
  ['breslow', 60_001],
  ['efron', 60_001],
])('they do so across blocks and stretches too: %s, %i rows', (ties, n) => {
  const { uniform, normal } = randomSource(n);
  const drawn = (Type, draw) => new Type(n).map(draw);
  // The second stratum spans several blocks without an event. Late times are tied by the hundred.
  const strata = drawn(
    Int32Array,
    () => [0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 3, 3, 3, 3, 3, 3, 3, 4][Math.floor(20 * uniform())],
  );
  const time = drawn(Float64Array, () => (uniform() < 0.5 ? uniform() : 1 + Math.floor((uniform() * n) / 1000)));
  const status = drawn(Uint8Array, (_, row) => strata[row] !== 1 && uniform() < 0.8);
  const sets = riskSetsOf({ kind: 'survival', time, status }, strata);
  const { order, eventPosition } = sets;
  const stratumAt = Int32Array.from(order, (row) => strata[row]);
  const firstTied = new Int32Array(eventPosition.length);
  const tiedCount = new Int32Array(eventPosition.length);
  eventPosition.forEach((at, k) => {
    const before = eventPosition[k - 1];
    firstTied[k] = sets.time[before] === sets.time[at] && stratumAt[before] === stratumAt[at] ? firstTied[k - 1] : k;
    tiedCount[firstTied[k]]++;
  });
  const counts = (i, k) => {
    const at = eventPosition[k];
    if (stratumAt[i] !== stratumAt[at] || sets.time[i] < sets.time[at]) return 0;
    if (ties === 'breslow' || !sets.status[i] || sets.time[i] > sets.time[at]) return 1;
    return 1 - (k - firstTied[k]) / tiedCount[firstTied[k]];
  };
  const over = (length, term) => {
    let sum = 0;
    for (let index = 0; index < length; index++) sum += term(index);
    return sum;
  };

  const filled = (length, draw) => new Float64Array(length).map(draw);
  const events = eventPosition.length;
  const [risk, columns] = [filled(n, () => 0.5 + uniform()), [0, 1, 2].map(() => filled(n, normal))];
  const sums = new RiskSums(sets, ties);
  const totals = sums.totals(risk, new Float64Array(events));
  const hazard = filled(events, (_, k) => 1 / totals[k]);
  const [expected] = sums.overEvents(risk, [hazard], [new Float64Array(n)]);
  const range = [events >> 3, events - 7];
  const { means, hazardTotal, residuals } = fromMeans(sets, ties, columns, { risk, expected, hazard }, range);
  const inRange = means.map((mean) => over(events, (k) => (k >= range[0] && k < range[1]) * hazard[k] * mean[k]));
  expectClose(hazardTotal, inRange, AGREEMENT.rounding);

  const some = (length) => Array.from({ length: 13 }, (_, step) => Math.round((step * (length - 1)) / 12));
  for (const k of some(events)) {
    const weighted = (value) => over(n, (i) => counts(i, k) * risk[i] * value(i));
    expectClose(
      totals[k],
      weighted(() => 1),
      AGREEMENT.rounding,
    );
    expectClose(
      [0, 2].map((c) => means[c][k]),
      [0, 2].map((c) => weighted((i) => columns[c][i]) / totals[k]),
      AGREEMENT.rounding,
    );
  }
  const literal = some(n).map((i) => {
    const [z, mean, first] = [columns[2][i], means[2], firstTied[eventPosition.indexOf(i)]];
    const observed = sets.status[i] ? over(tiedCount[first], (j) => (z - mean[first + j]) / tiedCount[first]) : 0;
    const exposure = (value) => over(events, (k) => counts(i, k) * risk[i] * hazard[k] * value(k));
    return [exposure(() => 1), observed - exposure((k) => z - mean[k])];
  });
  expectClose(
    some(n).map((i) => [expected[i], residuals[2][i]]),
    literal,
    AGREEMENT.rounding,
  );
});
