import fc from 'fast-check';
import { it } from 'vitest';
import { AGREEMENT, expectClose } from '../../../../test/support/close.js';
import { randomSource } from '../../../../test/support/random.js';
import { riskSetsOf } from './risk-sets.js';
import { RiskSums } from './risk-sums.js';

const total = (items, term) => items.reduce((sum, item) => sum + term(item), 0);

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
    const tunedMeans = columns.map(() => stale(events));
    sums.means(risk, columns, hazard, tunedMeans);
    const martingale = Float64Array.from(rows, ({ status }, i) => status - expected[i]);
    const tuned = [
      sums.totals(risk, stale(events)),
      ...sums.overEvents(risk, [hazard], [stale(rows)]),
      ...tunedMeans,
      ...sums.scoreResiduals({ risk, martingale, hazard }, columns, tunedMeans),
    ];
    expectClose(
      tuned.flatMap((values) => [...values]),
      [totals, expected, ...means, ...residuals].flat(),
      AGREEMENT.rounding,
    );
  });
  fc.assert(property, { seed: 4, numRuns: 300 });
});
