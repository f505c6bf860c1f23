import type { VNode } from 'preact';
import { MODEL_TRAITS, type DictionaryEntry, type Model, type PlanInput } from '#protocol';
import { inWords } from '#report';
import { Table, type Column } from '#report/views';
import type { Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { Choice, Field, Form, optionsOf, Tick, Ticks, toggled } from '../../parts/form.js';
import { Problem } from '../../parts/states.js';
import * as drafts from './draft.js';
import type { Editing } from './draft.js';
import { Effects } from './form-effects.js';
import { Rows } from './form-rows.js';
import { Sites } from './form-sites.js';
import type { Submitting } from './use-submit.js';
import { gapsOf, planOf } from './write-plan.js';

const PAUSE_MILLISECONDS = 300;
/** The settings that have a control. */
const CONTROLLED = ['weighting', 'rounds', 'penalty'];

function Outcome({ draft, columns, change }: Editing): VNode {
  const numbers = columns.filter(({ type }) => type === 'number').map(({ name }) => name);
  const few = columns.filter(({ type, levels }) => levels ?? type === 'logical').map(({ name }) => name);
  const events = drafts.eventChoices(draft, columns);
  // YAML can name several values.
  const event = drafts.listed(drafts.eventOf(draft)).join(' or ');
  return (
    <div class="choices">
      <Choice
        label="Model"
        value={draft.model}
        onChange={(model) => change({ model: model as Model, outcome: '' })}
        options={Object.entries(drafts.MODEL_CHOICES)}
      />
      {drafts.isTimed(draft) && (
        <Choice label="Time" value={draft.time} options={optionsOf(numbers)} onChange={(time) => change({ time })} />
      )}
      <Choice
        label="Outcome"
        value={draft.outcome}
        options={optionsOf(['number', 'count'].includes(MODEL_TRAITS[draft.model].outcome) ? numbers : few)}
        onChange={(outcome) => change({ outcome })}
      />
      {events && (
        <Choice
          label="The event is"
          value={event}
          options={optionsOf([...events, event])}
          onChange={(chosen) =>
            change(drafts.declaring(draft, draft.outcome, { event: chosen || undefined, competing: undefined }))
          }
        />
      )}
    </div>
  );
}

/** What only some models ask. */
function ModelSettings({ draft, columns, change }: Editing): VNode {
  const { competing, levels } = drafts.own(draft.variables, draft.outcome) ?? {};
  const competitors = drafts.competingChoices(draft, columns);
  const grades = drafts.gradesOf(draft, columns);
  return (
    <>
      {competitors && (
        <Ticks
          label="Competing events, which prevent it"
          options={competitors}
          chosen={drafts.listed(competing)}
          onChange={(chosen) => change(drafts.declaring(draft, draft.outcome, { competing: chosen }))}
        >
          <p class="note">The other values mean that follow-up ended with no event.</p>
        </Ticks>
      )}
      {grades && (
        <Ticks
          label="Tick the grades from the lowest to the highest"
          options={grades}
          chosen={drafts.listed(levels)}
          onChange={(chosen) =>
            change(drafts.declaring(draft, draft.outcome, { levels: chosen.length > 0 ? chosen : undefined }))
          }
        >
          <p class="note">{drafts.listed(levels).join(' < ')}</p>
        </Ticks>
      )}
      {MODEL_TRAITS[draft.model].allowsPenalty && (
        <Tick
          checked={draft.settings.penalty !== undefined}
          onChange={(on) => change({ settings: { ...draft.settings, penalty: on ? 'firth' : undefined } })}
        >
          Firth’s penalty, for few events or an empty cell
        </Tick>
      )}
    </>
  );
}

function Coding({ column, draft, change }: Editing & { column: DictionaryEntry }): VNode {
  const { name, type } = column;
  const coded = drafts.levelsOf(draft, column);
  const levels = [...new Set([...(column.levels ?? []), ...(coded ?? [])])];
  const code = (first: string): void =>
    change(
      drafts.declaring(draft, name, {
        levels: first === '' ? undefined : [first, ...levels.filter((level) => level !== first)],
      }),
    );
  const reference = coded?.[0] ?? '';
  if (!draft.terms.includes(name) || levels.length < 2) {
    return <>{levels.join(', ') || { factor: 'text', logical: 'true or false' }[type as string] || type}</>;
  }
  return (
    <select
      aria-label={`Coding of ${name}`}
      value={reference}
      onChange={({ currentTarget }) => code(currentTarget.value)}
    >
      {type === 'number' && <option value="">a number</option>}
      {levels.map((level) => (
        <option value={level}>categories, against {level}</option>
      ))}
    </select>
  );
}

function Terms(props: Editing): VNode {
  const { draft, columns, sites, change } = props;
  const having = (name: string, has: boolean): string =>
    sites.flatMap((site) => (drafts.offers(site, name) === has ? site.name : [])).join(', ');
  const table: Column<DictionaryEntry>[] = [
    {
      title: 'Term',
      cell: ({ name }) => (
        <Tick checked={draft.terms.includes(name)} onChange={(on) => change({ terms: toggled(draft.terms, name, on) })}>
          {name}
        </Tick>
      ),
    },
    { title: 'Values', cell: (column) => <Coding {...props} column={column} /> },
    {
      title: 'In words',
      cell: ({ name }) =>
        draft.terms.includes(name) && (
          <input
            aria-label={`Words for ${name}`}
            placeholder={name}
            maxLength={200}
            value={drafts.own(draft.variables, name)?.label ?? ''}
            onInput={({ currentTarget }) => change(drafts.declaring(draft, name, { label: currentTarget.value }))}
          />
        ),
    },
    { title: 'Offered by', cell: ({ name }) => having(name, true) || null },
    { title: 'Lacking at', cell: ({ name }) => having(name, false) || null, kind: 'remark' },
  ];
  const usable = columns.filter(
    ({ name, type }) => type !== 'unreadable' && !drafts.outcomeColumns(draft).includes(name),
  );
  return <Table kind="list" label="Terms" columns={table} rows={usable} keyOf={({ name }) => name} />;
}

/** The coordinator's own check, once typing pauses. */
function Problems({ plan }: { plan: PlanInput }): VNode {
  async function check(api: Api): ReturnType<Api['checkPlan']> {
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MILLISECONDS));
    return api.checkPlan({ plan });
  }
  const { value, error } = useData(check, plan);
  const faults = value?.problems.map(({ message }) => message).join('\n') || error;
  if (faults) return <Problem error={faults} />;
  const verdict = value?.unchecked.length
    ? `Not checked against ${inWords(value.unchecked)}, for want of a dictionary. A site that lacks a variable or has not joined fails the run, unless you set a lower quorum.`
    : 'No problem found. Each site still applies its own disclosure policy.';
  return (
    <p class="notice" role="status">
      {value ? verdict : 'Checking…'}
    </p>
  );
}

export function PlanForm(props: Editing & { datasets: string[]; submitting: Submitting }): VNode {
  const { draft, columns, datasets, change } = props;
  const { busy, error, submit } = props.submitting;
  const plan = planOf(props);
  const gaps = gapsOf(props);
  const carried = [
    ...Object.keys(draft.settings).filter((key) => !CONTROLLED.includes(key)),
    ...draft.written.map(({ name }) => `the study “${name}”`),
  ];
  return (
    <Form onSubmit={() => gaps.length === 0 && submit({ plan })}>
      <section>
        <h2>The question</h2>
        <div class="choices">
          <Field label="Name">
            {(ties) => (
              <input
                {...ties}
                maxLength={200}
                required
                value={draft.name}
                onInput={({ currentTarget }) => change({ name: currentTarget.value })}
              />
            )}
          </Field>
          <Choice
            label="Internal data"
            value={draft.dataset}
            options={[...datasets.map((name) => [name, name] as const), ['', 'None: the sites alone']]}
            onChange={(dataset) => change({ dataset })}
          />
        </div>
        {!drafts.hasData(draft) && (
          <p class="note lead">
            {columns.length > 0
              ? 'The variables are those of the sites’ dictionaries. The result gives the average site’s model, and its own to each site that has every term.'
              : 'No site publishes a dictionary, so there is nothing to choose from. Go on in YAML, or ask an admin to register a data set.'}
          </p>
        )}
        <Outcome {...props} />
        <ModelSettings {...props} />
      </section>
      <section>
        <h2>The terms</h2>
        <Terms {...props} />
        <p class="note">For interactions, splines, published figures and the rest, go on in YAML.</p>
      </section>
      <Rows {...props} />
      {drafts.hasData(draft) && <Effects {...props} />}
      <Sites {...props} />
      <section>
        <h2>Check and submit</h2>
        {drafts.hasModel(draft) && <pre>{plan.formula}</pre>}
        {carried.length > 0 && <p class="note">Kept as written in YAML: {inWords(carried)}.</p>}
        {gaps.length > 0 ? (
          <p class="notice" role="status">
            Still to choose: {gaps.join(', ')}.
          </p>
        ) : (
          <Problems plan={plan} />
        )}
        <Problem error={error} />
        <button class="primary" aria-busy={busy} aria-disabled={gaps.length > 0}>
          Submit
        </button>
      </section>
    </Form>
  );
}
