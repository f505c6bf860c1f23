import type { VNode } from 'preact';
import type { DictionaryEntry, Model, PlanInput } from '#protocol';
import { inWords } from '#report';
import { Table, type Column } from '#report/views';
import type { Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { Choice, Field, Form, Tick } from '../../parts/form.js';
import { Problem } from '../../parts/states.js';
import * as drafts from './draft.js';
import type { Draft, Drafting, SiteOffer } from './draft.js';
import type { Submitting } from './use-submit.js';

interface Props extends Drafting {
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
  // YAML can name several values.
  const event = [drafts.eventOf(draft) ?? []].flat().join(' or ');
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
        options={optionsOf(drafts.hasEvent(draft) ? few : numbers)}
        onChange={(outcome) => change({ outcome })}
      />
      {events && (
        <Choice
          label="The event is"
          value={event}
          options={optionsOf([...new Set([...events, event])].filter(Boolean))}
          onChange={(chosen) => change(drafts.declaring(draft, draft.outcome, { event: chosen || undefined }))}
        />
      )}
    </div>
  );
}

function Coding({ column, draft, change }: Props & { column: DictionaryEntry }): VNode {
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

/** Why a site is not proposed, or cannot be asked. */
function doubtAbout(draft: Draft, site: SiteOffer): string | undefined {
  const lacking = drafts.outcomeColumns(draft).filter((name) => drafts.offers(site, name) === false);
  if (drafts.isWritten(draft, site)) return 'It is asked as written in YAML.';
  if (lacking.length > 0) return `Not asked: it lacks ${lacking.join(' and ')}.`;
  if (drafts.chosenTerms(draft, site).length === 0) return 'Not asked: it has no term to report.';
  if (!site.hasJoined) return 'It has not joined yet, so it cannot answer.';
  return site.variables ? undefined : 'It publishes no dictionary. If you ask it, untick the terms that it lacks.';
}

function SiteModel({ site, draft, change }: Props & { site: SiteOffer }): VNode {
  const possible = drafts.isWritten(draft, site) ? [] : drafts.possibleTerms(draft, site);
  const chosen = drafts.chosenTerms(draft, site);
  const isTicked = drafts.isTicked(draft, site);
  const leaveOut = (terms: string[]): void => change({ without: { ...draft.without, [site.name]: terms } });
  const left = possible.filter((term) => !chosen.includes(term));
  return (
    <fieldset class="site-model">
      <legend>
        {possible.length > 0 ? (
          <Tick checked={isTicked} onChange={(on) => change({ asked: { ...draft.asked, [site.name]: on } })}>
            {site.name}
          </Tick>
        ) : (
          site.name
        )}
      </legend>
      {isTicked &&
        possible.map((term) => (
          <Tick checked={chosen.includes(term)} onChange={(on) => leaveOut(toggled(left, term, !on))}>
            {term}
          </Tick>
        ))}
      <p class="note">
        {drafts.studyOf(draft, site) && <code>{drafts.formulaOf(draft, chosen)}</code>}{' '}
        {doubtAbout(draft, site) ?? (!isTicked && 'Not asked.')}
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
  const verdict = value?.unchecked.length
    ? `Not checked against ${inWords(value.unchecked)}, for want of a dictionary. A site that lacks a variable or has not joined fails the run, unless you set a lower quorum.`
    : 'No problem found. Each site still applies its own disclosure policy.';
  return (
    <p class="notice" role="status">
      {value ? verdict : 'Checking…'}
    </p>
  );
}

export function PlanForm(props: Props & { datasets: string[]; submitting: Submitting }): VNode {
  const { draft, sites, datasets, change } = props;
  const { busy, error, submit } = props.submitting;
  const plan = drafts.planOf(props);
  const gaps = drafts.gapsOf(props);
  const hasModel = drafts.termsOf(draft).length > 0 && drafts.outcomeColumns(draft).every(Boolean);
  const carried = [
    ...Object.keys(draft.settings).filter((key) => key !== 'weighting'),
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
            options={datasets.map((name) => [name, name])}
            onChange={(dataset) => change({ dataset })}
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
            : 'Each ticked site is asked for the largest model that its variables allow. Untick a term to leave it out.'}
        </p>
        {hasModel && sites.map((site) => <SiteModel key={site.name} {...props} site={site} />)}
        <Choice
          label="The populations"
          value={draft.settings.weighting ?? 'fixed'}
          onChange={(weighting) =>
            change({ settings: { ...draft.settings, weighting: weighting as PlanInput['weighting'] } })
          }
          options={[
            ['random', 'May differ (random)'],
            ['fixed', 'Are all the same (fixed)'],
            ['adaptive', 'Are the same, but for a few (adaptive)'],
          ]}
        />
      </section>
      <section>
        <h2>Check and submit</h2>
        {hasModel && <pre>{plan.formula}</pre>}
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
