import type { VNode } from 'preact';
import { ROUTES, type PlanVersionView } from '#api';
import { Table, type Column } from '#report/views';
import { href } from '../../address.js';
import { useMay } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { PlanFormula, PlanLink } from '../../parts/names.js';
import { Page } from '../../parts/page.js';
import { Empty, Loaded } from '../../parts/states.js';
import { Time } from '../../parts/time.js';

const COLUMNS: Column<PlanVersionView>[] = [
  { title: 'Plan', cell: (plan) => <PlanLink plan={plan} /> },
  { title: 'Model', cell: ({ model }) => model, kind: 'word' },
  { title: 'Formula', cell: (plan) => <PlanFormula plan={plan} /> },
  { title: 'Sites', cell: ({ sites }) => sites.length, kind: 'number' },
  { title: 'Submitted', cell: ({ submittedAt }) => <Time at={submittedAt} /> },
];

export function PlansPage(): VNode {
  const data = useData((api) => api.listPlans(), 'plans', { live: true });
  const maySubmit = useMay()(ROUTES.submitPlan);
  const submit = (
    <a class="button primary" href={href('/plans/new')}>
      Submit a plan
    </a>
  );
  return (
    <Page
      title="Plans"
      about="A plan names the model, any internal data, and what each study is asked."
      actions={maySubmit && submit}
    >
      <Loaded data={data}>
        {(plans) =>
          plans.length > 0 ? (
            <Table kind="list" label="Plans" columns={COLUMNS} rows={plans} keyOf={({ id }) => id} />
          ) : (
            <Empty>
              No plans yet. {maySubmit ? 'Build one in the form, or write it in YAML.' : 'An analyst submits them.'}
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
