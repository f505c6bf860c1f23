import type { VNode } from 'preact';
import { MODEL_TRAITS, type Coefficient, type Result } from '#protocol';
import { effectWriter, fixed, pValue, typeset } from '../text/numbers.js';
import { coefficientTables } from '../text/sections.js';
import { fitsOf, isRatioModel, statisticName } from '../text/wording.js';
import { NotedTable, numberColumn, Table, type Column } from './table.js';

function column(title: string, values: (coefficient: Coefficient) => number[]): Column<Coefficient> {
  return numberColumn(title, (row) => typeset(values(row).map(effectWriter(row, false)).join(', ')));
}

/** Every term on the link scale, as R's `summary()` gives it. */
function LinkScale({ result }: { result: Result }): VNode {
  const { coefficients, model } = result;
  const { differ, names } = fitsOf(result);
  const statistic = statisticName(result);
  const internal = [column(names[0], (row) => [row.internal.estimate]), column('SE', (row) => [row.internal.se])];
  const columns: Column<Coefficient>[] = [
    { title: 'Term', cell: ({ term, label }) => (label ? [label, <div class="note">{term}</div>] : term) },
    ...(differ ? internal : []),
    column(names[names.length - 1], ({ estimate }) => [estimate]),
    column('SE', ({ se }) => [se]),
    column('95% CI', ({ lower, upper }) => [lower, upper]),
    numberColumn(statistic, ({ estimate, se }) => typeset(fixed(estimate / se, 2))),
    numberColumn('p', ({ p }) => typeset(pValue(p))),
  ];
  return (
    <figure>
      <Table label="Coefficients" columns={columns} rows={coefficients} />
      <figcaption>
        {isRatioModel(model) ? `On the scale of ${MODEL_TRAITS[model].coefficient}.` : 'In the units of the outcome.'}
        {differ && ` The interval, ${statistic} and p belong to the integrated estimate.`}
      </figcaption>
    </figure>
  );
}

export function Coefficients({ result }: { result: Result }): VNode {
  return (
    <>
      <LinkScale result={result} />
      {coefficientTables(result).map((table) => (
        <NotedTable {...table} />
      ))}
    </>
  );
}
