import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Facts } from '#report/views';
import type { Query } from '../../address.js';
import type { Api } from '../../data/session.js';
import { withStorage } from '../../data/tab-storage.js';
import { useData } from '../../data/use-data.js';
import { DialogButton, DialogForm } from '../../parts/dialog.js';
import { Page } from '../../parts/page.js';
import { Loaded, Problem } from '../../parts/states.js';
import { emptyDraft, hasData, narrowed, sharedColumns, termsOf, type Draft, type SiteOffer } from './draft.js';
import { PlanEditor } from './plan-editor.js';
import { PlanForm } from './plan-form.js';
import { planText, starterText } from './plan-text.js';
import { readDraft } from './read-draft.js';
import { useSubmit } from './use-submit.js';
import { planOf } from './write-plan.js';

interface Start {
  /** Of an earlier plan, which may hold more than the form can. */
  earlier?: string;
  datasets: { id: string; name: string }[];
  sites: SiteOffer[];
}

async function loadStart(api: Api, { from, version }: Query): Promise<Start> {
  const [datasets, enrolled, earlier] = await Promise.all([
    api.listDatasets(),
    api.listSites(),
    from === undefined ? undefined : api.getPlanVersion(from, Number(version)),
  ]);
  const sites = enrolled
    .filter(({ status }) => status !== 'revoked')
    .map(async ({ id, name, status, hasDictionary }) => ({
      name,
      hasJoined: status === 'active',
      variables: hasDictionary ? (await api.getSiteDictionary(id)).variables : null,
    }));
  return { datasets, sites: await Promise.all(sites), earlier: earlier && planText(earlier.plan) };
}

/** All that the page holds. It is kept in the tab until the plan is submitted. */
interface Work {
  /** Of this shape. Work of another is not restored. */
  version: 2;
  draft: Draft;
  inYaml: boolean;
  /** The text as it was typed, until the form changes the plan. */
  typed?: string;
}

function useWork(key: string, fresh: Work): [work: Work, change: (changes: Partial<Work>) => void, forget: () => void] {
  const [work, setWork] = useState(() => {
    const kept = withStorage((storage) => JSON.parse(storage.getItem(key) ?? 'null') as Work | null);
    return kept?.version === fresh.version ? kept : fresh;
  });
  function change(changes: Partial<Work>): void {
    setWork((before) => {
      const after = { ...before, ...changes };
      withStorage((storage) => storage.setItem(key, JSON.stringify(after)));
      return after;
    });
  }
  return [work, change, () => withStorage((storage) => storage.removeItem(key))];
}

function Discard({ label, loses, discard }: { label: string; loses: string; discard(): void }): VNode {
  return (
    <DialogButton label={label} title={`${label}?`}>
      <DialogForm danger submit="Discard" perform={async () => discard()}>
        <p>{loses}</p>
      </DialogForm>
    </DialogButton>
  );
}

function FormOrText({ earlier, datasets, sites, query }: Start & { query: Query }): VNode {
  const names = datasets.map(({ name }) => name);
  const fresh: Work = { version: 2, draft: emptyDraft(names[0]), inYaml: earlier !== undefined, typed: earlier };
  const [work, setWork, forget] = useWork(`tributary-draft ${query.from ?? ''} ${query.version ?? ''}`, fresh);
  const submitting = useSubmit(query.from, forget);
  const [obstacle, setObstacle] = useState<string>();
  const { inYaml, typed } = work;

  const dataset = hasData(work.draft)
    ? (datasets.find(({ name }) => name === work.draft.dataset) ?? datasets.at(0))
    : undefined;
  const dictionary = useData(async (api) => dataset && (await api.getDatasetDictionary(dataset.id)).variables, dataset);
  const known = dataset ? dictionary.value : sharedColumns(sites);
  const columns = known ?? [];
  const drafting = { draft: { ...narrowed(work.draft, columns), dataset: dataset?.name ?? '' }, columns, sites };
  const drafted =
    termsOf(drafting.draft).length > 0 ? planText(planOf(drafting)) : starterText(dataset?.name, sites[0]?.name);

  function showForm(changes: Partial<Work>): void {
    setObstacle(undefined);
    setWork({ inYaml: false, ...changes });
  }
  function leaveYaml(): void {
    const draft = typed === undefined ? work.draft : readDraft(typed, names, sites);
    if (typeof draft === 'string') setObstacle(draft);
    else showForm({ draft });
  }
  const absent = [work.draft.time, work.draft.outcome, ...work.draft.terms].filter(
    (name) => name && known && !columns.some((column) => column.name === name),
  );
  const offered = sites.map(({ name, variables }): [string, string] => [
    `site: ${name}`,
    variables?.map((entry) => entry.name).join(', ') ?? 'It publishes no dictionary.',
  ]);
  return (
    <>
      <div class="actions">
        <button onClick={inYaml ? leaveYaml : () => setWork({ inYaml: true })}>
          {inYaml ? 'Back to the form' : 'Edit as YAML'}
        </button>
        {JSON.stringify({ ...work, inYaml: fresh.inYaml }) !== JSON.stringify(fresh) && (
          <Discard
            label="Start afresh"
            loses="All that you have entered here is lost."
            discard={() => showForm({ typed: undefined, ...fresh })}
          />
        )}
      </div>
      {obstacle && (
        <div class="problem" role="alert">
          <p>The form cannot show this plan: {obstacle}. You can go on here.</p>
          <Discard
            label="Drop the YAML"
            loses="The form comes back as you left it, without what you typed in YAML."
            discard={() => showForm({ typed: undefined })}
          />
        </div>
      )}
      {submitting.question}
      {inYaml ? (
        <>
          <PlanEditor text={typed ?? drafted} setText={(text) => setWork({ typed: text })} submitting={submitting} />
          <section>
            <h2>Names that a plan can use</h2>
            <Facts
              pairs={[
                ['data:', names.join(', ') || 'None yet. An admin registers one, or a plan goes without.'],
                [`Columns of ${dataset?.name}`, dataset && columns.map(({ name }) => name).join(', ')],
                ...offered,
              ]}
            />
          </section>
        </>
      ) : (
        <>
          <Problem error={dictionary.error} retry={dictionary.reload} />
          {absent.length > 0 && (
            <p class="notice" role="status">
              {dataset ? 'These data have' : 'The sites have'} no {absent.join(', ')}, so the plan goes without.
            </p>
          )}
          <PlanForm
            {...drafting}
            datasets={names}
            submitting={submitting}
            change={(changes) => setWork({ draft: { ...work.draft, ...changes }, typed: undefined })}
          />
        </>
      )}
    </>
  );
}

export function PlanEditorPage({ query }: { query: Query }): VNode {
  return (
    <Page
      title="Submit a plan"
      about="A plan with the name of an earlier one becomes its next version. Earlier versions never change."
    >
      <Loaded data={useData((api) => loadStart(api, query), query)}>
        {(start) => <FormOrText key={JSON.stringify(query)} {...start} query={query} />}
      </Loaded>
    </Page>
  );
}
