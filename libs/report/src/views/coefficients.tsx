import type { VNode } from 'preact';
import { MODEL_TRAITS, type Coefficient, type Result } from '#protocol';
import { effectWriter, fixed, pValue, typeset } from '../text/numbers.js';
import { termTestCells, thresholdCells, THRESHOLDS_NOTE } from '../text/tables.js';
import { isRatioModel } from '../text/wording.js';
import { CellTable, numberColumn, Table, type Column } from './table.js';

function column(title: string, values: (coefficient: Coefficient) => number[]): Column<Coefficient> {
  return numberColumn(title, (row) => typeset(values(row).map(effectWriter(row, false)).join(', ')));
}

/** Every term on the link scale, as R's `summary()` gives it. */
export function CoefficientTable({ result }: { result: Result }): VNode {
  const { coefficients, studies, model, termTests = [] } = result;
  const internal = [column('Internal', (row) => [row.internal.estimate]), column('SE', (row) => [row.internal.se])];
  const columns: Column<Coefficient>[] = [
    { title: 'Term', cell: ({ term, label }) => (label ? [label, <div class="note">{term}</div>] : term) },
    ...(studies.length > 0 ? internal : []),
    column(studies.length > 0 ? 'Integrated' : 'Estimate', ({ estimate }) => [estimate]),
    column('SE', ({ se }) => [se]),
    column('95% CI', ({ lower, upper }) => [lower, upper]),
    numberColumn('z', ({ estimate, se }) => typeset(fixed(estimate / se, 2))),
    numberColumn('p', ({ p }) => typeset(pValue(p))),
  ];
  return (
    <>
      <figure>
        <Table label="Coefficients" columns={columns} rows={coefficients} />
        <figcaption>
          {isRatioModel(model) ? `On the scale of ${MODEL_TRAITS[model].coefficient}.` : 'In the units of the outcome.'}
          {studies.length > 0 && ' The interval, z and p belong to the integrated estimate.'}
        </figcaption>
      </figure>
      {result.thresholds && (
        <figure class="intervals">
          <CellTable label="Thresholds" cells={thresholdCells(result)} />
          <figcaption>{THRESHOLDS_NOTE}</figcaption>
        </figure>
      )}
      {termTests.length > 0 && (
        <figure>
          <CellTable label="Tests of whole terms" cells={termTestCells(result)} />
          <figcaption>Each is Wald’s test that all coefficients of a term are zero.</figcaption>
        </figure>
      )}
    </>
  );
}
