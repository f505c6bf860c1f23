import type { VNode } from 'preact';
import type { Result } from '#protocol';
import { fixed } from '../text/numbers.js';
import { testColumns } from './studies.js';
import { numberColumn, Table } from './table.js';

type HazardsTest = NonNullable<Result['diagnostics']['proportionalHazards']>;

function ProportionalHazards({ test }: { test: HazardsTest }): VNode {
  type Row = Result['compatibility'] & { term?: string };
  return (
    <figure>
      <Table<Row>
        label="Test of proportional hazards"
        columns={[{ title: 'Term', cell: ({ term }) => term ?? <strong>All terms</strong> }, ...testColumns()]}
        rows={[...test.terms, test]}
      />
      <figcaption>
        The Grambsch–Therneau test of proportional hazards. A small p says that a term’s effect changes with time.
      </figcaption>
    </figure>
  );
}

/** Checks of the internal model. */
export function Diagnostics({ result: { coefficients, diagnostics, sampling } }: { result: Result }): VNode {
  return (
    <div class="side-by-side checks">
      <figure>
        <Table
          label="Robust against model-based standard errors"
          columns={[
            { title: 'Term', cell: ({ term, label }) => label ?? term },
            numberColumn('Robust / model SE', (_, j) => fixed(diagnostics.robustToModelSe[j], 2)),
          ]}
          rows={coefficients}
        />
        <figcaption>
          {sampling
            ? 'The design-based standard error, over that of a simple random sample of as many rows.'
            : 'A ratio far from 1 suggests that the model is misspecified, or that a few rows dominate.'}
        </figcaption>
      </figure>
      {diagnostics.proportionalHazards && <ProportionalHazards test={diagnostics.proportionalHazards} />}
    </div>
  );
}
