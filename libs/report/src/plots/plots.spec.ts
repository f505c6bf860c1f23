import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { attributes, markup, readerOf, rowsOf } from '../testing/read-plot.js';
import { coefficient, exampleResult } from '../testing/results.js';
import { axisFor } from './axis.js';
import { CoursePlot } from './course.js';
import { ForestPlot } from './forest.js';
import { gapAxis, GapPlot } from './gaps.js';
import { LeaveOneOutPlot } from './leave-one-out.js';
import { PrecisionPlot } from './precision.js';

const forest = (model, coefficients, studies = [{}]) =>
  markup(ForestPlot, { result: { model, coefficients, studies } });

/** Where a row draws one series: lower limit, estimate, upper limit. */
function drawn({ html, read }, series) {
  const [group] = new RegExp(`<g class="mark ${series}">.*?</g>`).exec(html);
  const point = series === 'internal' ? attributes(group, '<circle', 'cx') : attributes(group, '<rect', 'x');
  return [...attributes(group, '<line', 'x1'), ...point, ...attributes(group, '<line', 'x2')].map(read);
}

const size = fc.double({ min: -9, max: 3, noNaN: true }).map((exponent) => 10 ** exponent);
const between = (min, max) => fc.double({ min, max, noNaN: true });

describe('an axis', () => {
  it('has two or more ticks, each labelled with its own value, at any scale', () => {
    fc.assert(
      fc.property(size, between(-1, 0), between(0.05, 1), fc.boolean(), (scale, from, to, asRatio) => {
        const { ticks, position } = axisFor([scale * from, scale * to], asRatio);
        expect(ticks.length).toBeGreaterThan(1);
        for (const { value, label } of ticks) {
          const [mantissa, exponent = 0] = label.replaceAll('−', '-').split('e').map(Number);
          const said = asRatio ? Math.log(mantissa) + exponent * Math.LN10 : mantissa * 10 ** exponent;
          expect(position(said)).toBeCloseTo(position(value), 2);
          expect(Math.abs(position(value) - 50)).toBeLessThanOrEqual(50.001);
        }
      }),
      { seed: 1, numRuns: 400 },
    );
  });

  it('puts a half and a double equally far from one', () => {
    const { ticks, position } = axisFor([Math.log(0.2), Math.log(5)], true);
    expect(ticks.map(({ label }) => label)).toEqual(['0.2', '0.5', '1', '2', '5']);
    expect(position(ticks[1].value) + position(ticks[3].value)).toBeCloseTo(100, 10);
  });
});

describe('the forest plot', () => {
  it('draws every interval at its values and wide enough to read, whatever the units', () => {
    const term = fc.tuple(between(-7, 0), between(-3, 3), between(-3, 3), between(1, 3));
    fc.assert(
      fc.property(fc.array(term, { minLength: 1, maxLength: 20 }), fc.constantFrom('linear', 'cox'), (terms, model) => {
        const coefficients = terms.map(([exponent, z, internalZ, gain], j) => {
          const se = 0.3 * 10 ** exponent;
          return coefficient(`x${j}`, [z * se, se], [internalZ * gain * se, gain * se]);
        });
        const rows = rowsOf(forest(model, coefficients), { log: model === 'cox' });
        expect(rows.map(({ name }) => name).sort()).toEqual(coefficients.map(({ term }) => term).sort());
        for (const row of rows) {
          const integrated = coefficients.find(({ term }) => term === row.name);
          const { internal } = integrated;
          const span = row.read(100) - row.read(0);
          for (const [series, { lower, estimate, upper }] of Object.entries({ internal, integrated })) {
            drawn(row, series).forEach((value, i) =>
              expect((value - [lower, estimate, upper][i]) / span).toBeCloseTo(0, 2),
            );
          }
          expect(row.read(attributes(row.html, '<line class="reference"', 'x1')[0]) / span).toBeCloseTo(0, 2);
          expect((internal.upper - internal.lower) / span).toBeGreaterThan(0.05);
        }
      }),
      { seed: 2, numRuns: 60 },
    );
  });

  it('keeps the levels of a factor on one axis, though a term of their size would get its own', () => {
    const coefficients = [
      coefficient('stage', [0.001, 0.001]),
      coefficient('stage2II', [0.01, 0.01]),
      coefficient('stage2III', [2, 0.3]),
      coefficient('age:stage2II', [1, 0.2]),
      coefficient('age:stage2III', [0.01, 0.01]),
    ];
    const termTests = ['stage2', 'age:stage2'].map((term) => ({ term, df: 2 }));
    const html = markup(ForestPlot, { result: { model: 'linear', coefficients, termTests, studies: [] } });
    const panels = html.split('<tbody>').slice(1);
    expect(panels.map((panel) => rowsOf(`<tbody>${panel}`).map(({ name }) => name))).toEqual([
      ['stage2II', 'stage2III', 'age:stage2II', 'age:stage2III'],
      ['stage'],
    ]);
  });

  it('leaves the columns of a spline to its curve', async () => {
    const result = await exampleResult('logistic', (plan) => {
      Object.assign(plan, { formula: 'relapse ~ ns(age, df = 3) + sex', studies: [] });
    });
    expect(result.coefficients).toHaveLength(5);
    expect(rowsOf(markup(ForestPlot, { result })).map(({ name }) => name)).toEqual(['sexM']);
  });

  it('leaves them out where there is no curve too, and where they interact', () => {
    const terms = ['ns(age, df = 2)1', 'ns(age, df = 2)2', 'sexM', 'sexM:ns(age, df = 2)1', 'log(lesions)'];
    const html = forest(
      'cox',
      terms.map((term) => coefficient(term, [0.5, 0.2])),
    );
    expect(rowsOf(html).map(({ name }) => name)).toEqual(['sexM', 'log(lesions)']);
  });

  it('shows no intercept, and with no studies no integrated estimate', () => {
    const html = forest('logistic', [coefficient('(Intercept)', [-3, 0.2]), coefficient('x', [Math.log(2), 0.1])], []);
    expect(rowsOf(html).map(({ name }) => name)).toEqual(['x']);
    expect(html).toContain('2.00 (1.64, 2.43)');
    expect(html).not.toMatch(/integrated/i);
  });
});

describe('the other plots', async () => {
  const result = await exampleResult('cox');

  it('draw the width of each interval as a share of the internal one', () => {
    const rows = rowsOf(markup(PrecisionPlot, { result }));
    result.coefficients.forEach(({ lower, upper, internal }, j) => {
      const [x, width] = ['x', 'width'].map((name) => Number.parseFloat(attributes(rows[j].html, '<rect', name)[0]));
      expect(rows[j].read(x)).toBeCloseTo(0, 1);
      expect(rows[j].read(x + width)).toBeCloseTo((100 * (upper - lower)) / (internal.upper - internal.lower), 1);
    });
  });

  it('draw each figure’s gap, and an arrow for one beyond the axis', () => {
    const [study] = structuredClone(result.studies);
    study.figures[0].z = -40;
    const [wild, ...rows] = rowsOf(markup(GapPlot, { study, axis: gapAxis({ studies: [study] }) }));
    expect(wild.html).toMatch(/<svg x="0%"[^>]*><path class="dot alert".*−40.00/);
    expect(rows).toHaveLength(3);
    rows.forEach(({ html, read }, i) => {
      expect(read(attributes(html, '<circle', 'cx')[0])).toBeCloseTo(study.figures[i + 1].z, 2);
      expect(read(attributes(html, '<rect class="band"', 'x')[0])).toBeCloseTo(-1.96, 2);
    });
  });

  it('draw, for a study left out, the estimates of a fit without it', async () => {
    const without = await exampleResult('cox', (plan) => plan.studies.shift());
    const rows = rowsOf(markup(LeaveOneOutPlot, { result })).filter(({ html }) => html.includes('<td>north<'));
    result.coefficients.forEach(({ term, estimate, se }, j) => {
      expect(rows[j].name).toBe(term);
      const shift = rows[j].read(attributes(rows[j].html, '<circle', 'cx')[0]);
      expect(shift).toBeCloseTo((without.coefficients[j].estimate - estimate) / se, 2);
    });
    const { estimate, lower, upper } = without.coefficients[1];
    const [ratio, from, to] = [estimate, lower, upper].map((value) => Math.exp(value).toFixed(2));
    expect(rows[1].html).toContain(`${ratio} (${from}, ${to})`);
  });

  it('name, among many studies, the one that moves an estimate most', () => {
    const studies = [0.1, -0.9, 0.5, 0.2].map((estimate, m) => ({ name: `s${m}`, leaveOneOut: [{ estimate, se: 1 }] }));
    const many = { model: 'linear', coefficients: [coefficient('x', [0, 0.5])], studies };
    const [{ html }, ...others] = rowsOf(markup(LeaveOneOutPlot, { result: many }));
    expect(others).toEqual([]);
    expect(html).toMatch(/<td>s1<.*−1.80/);
    expect(attributes(html, '<circle', 'cx')).toHaveLength(4);
  });

  it('draw an estimate’s course from left to right, with larger values higher', () => {
    const points = [0.2, 0.9, 0.5].map((estimate) => ({ ...coefficient('x', [estimate, 0.1]), when: 'then' }));
    const html = markup(CoursePlot, { term: 'x', points, asRatio: true });
    const heights = attributes(html, '<circle', 'cy');
    heights
      .map(readerOf(html, { log: true, along: 'y' }))
      .forEach((value, i) => expect(value).toBeCloseTo(points[i].estimate, 3));
    expect(parseFloat(heights[1])).toBeLessThan(parseFloat(heights[0]));
    expect(attributes(html, '<circle', 'cx')).toEqual(['16.67%', '50%', '83.33%']);
  });
});
