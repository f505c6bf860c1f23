import type { VNode } from 'preact';
import type { Imputation } from '#protocol';
import { Choice, optionsOf, TextField, Ticks } from '../../parts/form.js';
import { COPIES, hasData, outcomeColumns, termsOf, type Editing } from './draft.js';

const WAYS: Record<string, Imputation | undefined> = {
  drop: undefined,
  impute: { copies: COPIES },
  read: { column: '' },
};

function IncompleteRows({ draft, columns, change }: Editing): VNode {
  const { imputation } = draft;
  const way = !imputation ? 'drop' : imputation.column === undefined ? 'impute' : 'read';
  const set = (changes: Imputation): void => change({ imputation: { ...imputation, ...changes } });
  const spare = columns
    .filter(({ name, type }) => type !== 'unreadable' && ![...outcomeColumns(draft), ...termsOf(draft)].includes(name))
    .map(({ name }) => name);
  return (
    <>
      <div class="choices">
        <Choice
          label="Incomplete internal rows"
          value={way}
          onChange={(chosen) => change({ imputation: WAYS[chosen] })}
          options={[
            ['drop', 'Leave them out'],
            ['impute', 'Impute their values'],
            ['read', 'The file has imputed copies'],
          ]}
        />
        {way === 'impute' && (
          <TextField
            label="Copies"
            isNumber
            placeholder={String(COPIES)}
            value={String(imputation?.copies ?? '')}
            onChange={(copies) => set({ copies: copies === '' ? undefined : Number(copies) })}
          />
        )}
        {way === 'read' && (
          <Choice
            label="Column that numbers them"
            value={imputation?.column}
            options={optionsOf(spare)}
            onChange={(column) => set({ column })}
          />
        )}
      </div>
      {way === 'impute' && spare.length > 0 && (
        <Ticks
          label="Other columns that help to impute"
          options={spare}
          chosen={imputation?.auxiliary ?? []}
          onChange={(auxiliary) => set({ auxiliary })}
        />
      )}
    </>
  );
}

export function Rows(props: Editing): VNode {
  const { draft, change } = props;
  return (
    <section>
      <h2>The rows</h2>
      <TextField
        label="Eligible rows"
        hint="A condition that a row must meet, in every study. Join several with &, as in age >= 18 & age < 80."
        placeholder="all rows"
        value={draft.subset}
        onChange={(subset) => change({ subset })}
      />
      {hasData(draft) && <IncompleteRows {...props} />}
    </section>
  );
}
