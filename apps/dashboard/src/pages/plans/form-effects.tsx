import type { VNode } from 'preact';
import type { Measure } from '#protocol';
import { Choice, optionsOf, TextField } from '../../parts/form.js';
import { comparing, measuresOf, needsTime, valuesOf, type EffectDraft } from './draft-effects.js';
import { termsOf, type Editing } from './draft.js';

function EffectFields({ draft, columns, change, index }: Editing & { index: number }): VNode {
  const effect = draft.effects[index];
  const set = (changes: Partial<EffectDraft>): void =>
    change({ effects: draft.effects.with(index, { ...effect, ...changes }) });
  const columnOf = (variable: string): (typeof columns)[number] | undefined =>
    columns.find(({ name }) => name === variable);
  const values = valuesOf(columnOf(effect.variable));
  const arm = (key: 'reference' | 'other', label: string): VNode => {
    const props = { label, value: effect[key], onChange: (value: string) => set({ [key]: value }) };
    return values ? <Choice {...props} options={optionsOf([...values, effect[key]])} /> : <TextField {...props} />;
  };
  return (
    <fieldset class="box">
      <legend>Effect {index + 1}</legend>
      <div class="choices">
        <Choice
          label="Of"
          value={effect.variable}
          options={optionsOf(termsOf(draft))}
          onChange={(variable) => set(comparing(columnOf(variable)))}
        />
        {arm('other', 'At the value')}
        {arm('reference', 'Against the value')}
        <Choice
          label="Measure"
          value={effect.measure}
          options={[['', 'Choose…'], ...measuresOf(draft.model)]}
          onChange={(measure) => set({ measure: measure as Measure })}
        />
        {needsTime(draft.model, effect) && (
          <TextField
            label="By"
            hint={`In the units of ${draft.time}.`}
            isNumber
            value={effect.time}
            onChange={(time) => set({ time })}
          />
        )}
        <TextField
          label="Among rows where"
          placeholder="all rows"
          value={effect.where}
          onChange={(where) => set({ where })}
        />
        <TextField label="Called" value={effect.name} onChange={(name) => set({ name })} />
      </div>
      <button type="button" onClick={() => change({ effects: draft.effects.toSpliced(index, 1) })}>
        Remove<span class="unseen"> effect {index + 1}</span>
      </button>
    </fieldset>
  );
}

export function Effects(props: Editing): VNode {
  const { draft, columns, change } = props;
  function add(): void {
    const twoValued = columns.find((column) => termsOf(draft).includes(column.name) && valuesOf(column)?.length === 2);
    const [[measure]] = measuresOf(draft.model);
    change({ effects: [...draft.effects, { name: '', measure, time: '', where: '', ...comparing(twoValued) }] });
  }
  return (
    <section>
      <h2>Effects</h2>
      <p class="note lead">
        An effect, such as a risk difference, sets a term to two values in turn and compares the model’s average
        predictions over the internal rows.
      </p>
      {draft.effects.map((_, index) => (
        <EffectFields {...props} index={index} />
      ))}
      <button type="button" onClick={add}>
        Add an effect
      </button>
    </section>
  );
}
