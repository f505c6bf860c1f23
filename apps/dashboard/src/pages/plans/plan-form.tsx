import type { VNode } from 'preact';
import type { DictionaryEntry, Model, PlanInput } from '#protocol';
import { Table, type Column } from '#report/views';
import { go } from '../../address.js';
import type { Api } from '../../data/session.js';
import { useAction } from '../../data/use-action.js';
import { useData } from '../../data/use-data.js';
import { Choice, Field, Form, Tick } from '../../parts/form.js';
import { Problem } from '../../parts/states.js';
import * as drafts from './draft.js';
import type { Draft, SiteOffer } from './draft.js';

interface Props {
  draft: Draft;
  columns: DictionaryEntry[];
  sites: SiteOffer[];
  change(changes: Partial<Draft>): void;
}

const PAUSE_MILLISECONDS = 300;
const toggled = (list: string[], item: string, on: boolean): string[] =>
  on ? [...list, item] : list.filter((other) => other !== item);
const optionsOf = (values: string[]): [string, string][] => [
  ['', 'Choose…'],
  ...values.map((value): [string, string] => [value, value]),
];

function Outcome({ draft, columns, change }: Props): VNode {
  const numbers = columns.filter(({ type }) => type === 'number').map(({ name }) => name);
  const few = columns.filter(({ type, levels }) => levels ?? type === 'logical').map(({ name }) => name);
  const events = drafts.eventChoices(draft, columns);
  return (
    <div class="choices">
      <Choice
        label="Model"
        value={draft.model}
        onChange={(model) => change({ model: model as Model, outcome: '', event: '' })}
        options={[
          ['logistic', 'Logistic: yes or no'],
          ['cox', 'Cox: time to an event'],
          ['linear', 'Linear: an amount'],
          ['poisson', 'Poisson: a count'],
        ]}
      />
      {draft.model === 'cox' && (
        <Choice label="Time" value={draft.time} options={optionsOf(numbers)} onChange={(time) => change({ time })} />
      )}
      <Choice
        label="Outcome"
        value={draft.outcome}
        options={optionsOf(draft.model === 'cox' || draft.model === 'logistic' ? few : numbers)}
        onChange={(outcome) => change({ outcome, event: '' })}
      />
      {events && (
        <Choice
          label="The event is"
          value={draft.event}
          options={optionsOf(events)}
          onChange={(event) => change({ event })}
        />
      )}
    </div>
  );
}

function Coding({ column, draft, change }: Props & { column: DictionaryEntry }): VNode {
  const { name, type, levels = [] } = column;
  const code = (reference: string): void =>
    change({
      categories: toggled(
        draft.categories.filter((other) => other !== name),
        name,
        reference !== '',
      ),
      references: { ...draft.references, [name]: reference },
    });
  const reference = drafts.isCategory(draft, column) ? (drafts.own(draft.references, name) ?? levels[0]) : '';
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

function Terms(props: Props): VNode {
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
            value={drafts.own(draft.labels, name) ?? ''}
            onInput={({ currentTarget }) => change({ labels: { ...draft.labels, [name]: currentTarget.value } })}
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

function SiteModel({ site, draft, change }: Props & { site: SiteOffer }): VNode {
  const [possible, asked] = [drafts.possibleTerms(draft, site), drafts.askedTerms(draft, site)];
  const lacking = drafts.outcomeColumns(draft).filter((name) => drafts.offers(site, name) === false);
  const leaveOut = (terms: string[]): void => change({ without: { ...draft.without, [site.name]: terms } });
  const left = possible.filter((term) => !asked.includes(term));
  return (
    <fieldset class="site-model">
      <legend>{site.name}</legend>
      {possible.map((term) => (
        <Tick checked={asked.includes(term)} onChange={(on) => leaveOut(toggled(left, term, !on))}>
          {term}
        </Tick>
      ))}
      <p class="note">
        {asked.length > 0 ? (
          <code>{drafts.formulaOf(draft, asked)}</code>
        ) : (
          `Not asked: ${lacking.length > 0 ? `it lacks ${lacking.join(' and ')}` : 'it has no term to report'}.`
        )}
        {!site.variables && ' It publishes no dictionary, so untick the terms that it lacks.'}
      </p>
    </fieldset>
  );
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
  return (
    <p class="notice" role="status">
      {value ? 'No problem found. Each site still applies its own disclosure policy.' : 'Checking…'}
    </p>
  );
}

export function PlanForm(props: Props & { datasets: string[] }): VNode {
  const { draft, columns, sites, datasets, change } = props;
  const { busy, error, perform } = useAction();
  const [plan, gaps] = [drafts.planOf(draft, columns, sites), drafts.gapsOf(draft, columns)];
  const hasModel = drafts.termsOf(draft).length > 0 && drafts.outcomeColumns(draft).every(Boolean);
  const submit = (): unknown =>
    gaps.length === 0 && perform(async (api) => go(`/plans/${(await api.submitPlan({ plan })).id}`));
  return (
    <Form onSubmit={submit}>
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
            options={datasets.map((name) => [name, name])}
            onChange={(dataset) => change({ ...drafts.emptyDraft(dataset), name: draft.name })}
          />
        </div>
        <Outcome {...props} />
      </section>
      <section>
        <h2>The terms</h2>
        <Terms {...props} />
        <p class="note">For interactions, splines, published figures and the rest, go on in YAML.</p>
      </section>
      <section>
        <h2>What each site reports</h2>
        <p class="note">
          {sites.length === 0
            ? 'No site has been invited yet, so the result will be the internal fit.'
            : 'Each is asked for the largest model that its variables allow. Untick a term to leave it out.'}
        </p>
        {hasModel && sites.map((site) => <SiteModel key={site.name} {...props} site={site} />)}
        <Choice
          label="The populations"
          value={draft.weighting}
          onChange={(weighting) => change({ weighting: weighting as Draft['weighting'] })}
          options={[
            ['random', 'May differ (random)'],
            ['fixed', 'Are all the same (fixed)'],
          ]}
        />
      </section>
      <section>
        <h2>Check and submit</h2>
        {hasModel && <pre>{plan.formula}</pre>}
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
