import type { VNode } from 'preact';
import { Facts } from '#report/views';
import type { Query } from '../../address.js';
import type { Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { Page } from '../../parts/page.js';
import { Loaded } from '../../parts/states.js';
import { PlanEditor } from './plan-editor.js';
import { planText, starterText } from './plan-text.js';

interface Start {
  text: string;
  datasets: string[];
  sites: string[];
}

async function loadStart(api: Api, { from, version }: Query): Promise<Start> {
  const [registered, enrolled, earlier] = await Promise.all([
    api.listDatasets(),
    api.listSites(),
    from === undefined ? undefined : api.getPlanVersion(from, Number(version)),
  ]);
  const datasets = registered.map(({ name }) => name);
  const sites = enrolled.filter(({ status }) => status !== 'revoked').map(({ name }) => name);
  return { datasets, sites, text: earlier ? planText(earlier.plan) : starterText(datasets[0], sites[0]) };
}

export function PlanEditorPage({ query }: { query: Query }): VNode {
  const noDataset = ['None yet. An admin registers one with ', <code>tributary datasets add</code>, '.'];
  return (
    <Page
      title="Submit a plan"
      about="A plan with the name of an earlier one becomes its next version. Earlier versions never change."
    >
      <Loaded data={useData((api) => loadStart(api, query), query)}>
        {({ text, datasets, sites }) => (
          <>
            <PlanEditor initial={text} />
            <section>
              <h2>Names that a plan can use</h2>
              <Facts
                pairs={[
                  ['data:', datasets.join(', ') || noDataset],
                  ['site:', sites.join(', ') || 'None yet. An admin invites them.'],
                ]}
              />
            </section>
          </>
        )}
      </Loaded>
    </Page>
  );
}
