import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Facts } from '#report/views';
import type { Query } from '../../address.js';
import type { Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { Page } from '../../parts/page.js';
import { Empty, Loaded, Problem } from '../../parts/states.js';
import { emptyDraft, planOf, termsOf, type SiteOffer } from './draft.js';
import { PlanEditor } from './plan-editor.js';
import { PlanForm } from './plan-form.js';
import { planText, starterText } from './plan-text.js';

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
    .map(async ({ id, name, hasDictionary }) => ({
      name,
      variables: hasDictionary ? (await api.getSiteDictionary(id)).variables : null,
    }));
  return { datasets, sites: await Promise.all(sites), earlier: earlier && planText(earlier.plan) };
}

function FormOrText({ earlier, datasets, sites }: Start): VNode {
  const [draft, setDraft] = useState(emptyDraft(datasets[0]?.name));
  const [inYaml, setInYaml] = useState(earlier !== undefined);
  const [typed, setTyped] = useState(earlier);
  const dataset = datasets.find(({ name }) => name === draft.dataset);
  const dictionary = useData(async (api) => dataset && (await api.getDatasetDictionary(dataset.id)).variables, dataset);
  const columns = dictionary.value ?? [];
  const names = datasets.map(({ name }) => name);
  const drafted =
    termsOf(draft).length > 0 ? planText(planOf(draft, columns, sites)) : starterText(names[0], sites[0]?.name);
  const toggle = earlier === undefined && (
    <p class="actions">
      <button onClick={() => setInYaml(!inYaml)}>{inYaml ? 'Back to the form' : 'Edit as YAML'}</button>
      {!inYaml && typed !== undefined && (
        <small>The form does not hold your YAML edits, and a change here replaces them.</small>
      )}
    </p>
  );
  if (inYaml) {
    const offered = sites.map(({ name, variables }): [string, string] => [
      `site: ${name}`,
      variables?.map((entry) => entry.name).join(', ') ?? 'It publishes no dictionary.',
    ]);
    return (
      <>
        {toggle}
        <PlanEditor text={typed ?? drafted} setText={setTyped} />
        <section>
          <h2>Names that a plan can use</h2>
          <Facts
            pairs={[
              ['data:', names.join(', ') || 'None yet. An admin registers one.'],
              [`Columns of ${draft.dataset}`, columns.map(({ name }) => name).join(', ') || undefined],
              ...offered,
            ]}
          />
        </section>
      </>
    );
  }
  function change(changes: object): void {
    setDraft((before) => ({ ...before, ...changes }));
    setTyped(undefined);
  }
  return (
    <>
      {toggle}
      <Problem error={dictionary.error} retry={dictionary.reload} />
      {dataset ? (
        <PlanForm draft={draft} columns={columns} sites={sites} datasets={names} change={change} />
      ) : (
        <Empty>There are no internal data yet. An admin registers a data set on the Admin page.</Empty>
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
      <Loaded data={useData((api) => loadStart(api, query), query)}>{(start) => <FormOrText {...start} />}</Loaded>
    </Page>
  );
}
