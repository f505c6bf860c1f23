import type { VNode } from 'preact';
import { ROUTES, runSchema, type RunStatus } from '#api';
import { go, href, type Query } from '../../address.js';
import { useMay } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { Choice } from '../../parts/form.js';
import { Page } from '../../parts/page.js';
import { PAGE_SIZE, Pager } from '../../parts/pager.js';
import { Empty, Loaded } from '../../parts/states.js';
import { RunTable } from './run-table.js';
import { StartButton } from './start-dialog.js';

function Filters({ plan = '', status = '' }: Query): VNode {
  const plans = useData((api) => api.listPlans(), 'plans').value ?? [];
  const options = (names: readonly string[]): [string, string][] => [
    ['', 'All'],
    ...names.map((name): [string, string] => [name, name]),
  ];
  return (
    <div class="filters">
      <Choice
        label="Plan"
        name="plan"
        value={plan}
        options={options(plans.map(({ name }) => name))}
        onChange={(chosen) => go('/runs', { plan: chosen, status })}
      />
      <Choice
        label="Status"
        name="status"
        value={status}
        options={options(runSchema.shape.status.options)}
        onChange={(chosen) => go('/runs', { plan, status: chosen })}
      />
    </div>
  );
}

export function RunsPage({ query }: { query: Query }): VNode {
  const { plan, status, before } = query;
  const filter = { plan, status: status as RunStatus | undefined, before, limit: PAGE_SIZE + 1 };
  const data = useData((api) => api.listRuns(filter), filter, { live: true });
  const may = useMay();
  const filtered = Boolean(plan ?? status ?? before);
  return (
    <Page
      title="Runs"
      about="A run asks each site of a plan for its summary, then updates the internal fit."
      actions={may(ROUTES.startRun) && <StartButton primary />}
    >
      {(filtered || data.value?.length !== 0) && <Filters plan={plan} status={status} />}
      <Loaded data={data}>
        {(runs) => (
          <>
            {runs.length > 0 && <RunTable runs={runs.slice(0, PAGE_SIZE)} />}
            {runs.length === 0 && filtered && <Empty>No run matches.</Empty>}
            {runs.length === 0 && !filtered && (
              <Empty>
                No runs yet. A run starts from a <a href={href('/plans')}>plan</a>.
              </Empty>
            )}
            <Pager path="/runs" query={query} positions={runs.map(({ id }) => id)} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
