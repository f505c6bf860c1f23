import type { VNode } from 'preact';
import { ROUTES, type PlanDetail, type PlanVersionView } from '#api';
import { Facts, Section, Table, type Column } from '#report/views';
import { href, type Query } from '../../address.js';
import { useMay, type Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { actorText, PlanFormula } from '../../parts/names.js';
import { Page } from '../../parts/page.js';
import { Loaded, Problem } from '../../parts/states.js';
import { Time } from '../../parts/time.js';
import { StartButton } from '../runs/start-dialog.js';
import { EraseButton } from './erase.js';
import { planText } from './plan-text.js';

interface Versions {
  shown: PlanVersionView;
  /** Nothing, once it is erased. */
  plan?: PlanDetail['plan'];
  /** Newest first. */
  all: PlanVersionView[];
}

async function loadVersions(api: Api, id: string, version?: string): Promise<Versions> {
  const all = await api.listPlanVersions(id);
  const wanted = Number(version ?? all[0].version);
  const erased = all.find((one) => one.version === wanted && one.erasedAt);
  if (erased) return { all, shown: erased };
  const shown = await api.getPlanVersion(id, wanted);
  return { all, shown, plan: shown.plan };
}

function Actions({ shown, all, reload }: Versions & { reload(): void }): VNode | null {
  const { id, name, version, erasedAt, holdsPatients } = shown;
  const may = useMay();
  if (erasedAt) return null;
  return (
    <>
      {may(ROUTES.erasePlan) && (
        <EraseButton shown={shown} kept={all.filter((one) => !one.erasedAt).length} onErased={reload} />
      )}
      {may(ROUTES.submitPlan) && (
        <a class="button" href={href('/plans/new', { from: id, version })}>
          Edit
        </a>
      )}
      {may(ROUTES.createSchedule) && !holdsPatients && (
        <StartButton repeat plan={{ name, version: version === all[0].version ? undefined : version }} />
      )}
      {may(ROUTES.startRun) && !holdsPatients && <StartButton primary plan={{ name, version }} />}
    </>
  );
}

function Details({ shown, plan, all }: Versions): VNode {
  const columns: Column<PlanVersionView>[] = [
    {
      title: 'Version',
      cell: ({ id, version }) => (
        <a href={href(`/plans/${id}`, { version })} aria-current={version === shown.version}>
          Version {version}
        </a>
      ),
      kind: 'word',
    },
    { title: 'Formula', cell: (one) => <PlanFormula plan={one} /> },
    { title: 'Submitted', cell: ({ submittedAt }) => <Time at={submittedAt} /> },
    { title: 'By', cell: ({ submittedBy }) => actorText(submittedBy) },
  ];
  return (
    <>
      <Section title={`Version ${shown.version}`}>
        <Facts
          pairs={[
            ['Internal data', shown.dataset ?? 'none: the sites alone'],
            ['Sites', shown.sites.join(', ') || 'none'],
            ['Hash', <code class="hash">{shown.hash}</code>],
          ]}
        />
        {shown.erasedAt && (
          <p class="notice">
            Its content and results were erased on <Time at={shown.erasedAt} />. The audit log says by whom, and why.
          </p>
        )}
        {plan && shown.holdsPatients && (
          <Problem error="Its predictions look like a table of patients, so it is not run. If they are real patients, an admin should erase it." />
        )}
        {plan && <pre>{planText(plan)}</pre>}
      </Section>
      <Section title="All versions">
        <Table kind="list" label="Versions" columns={columns} rows={all} keyOf={({ version }) => version} />
      </Section>
    </>
  );
}

export function PlanPage({ id, query }: { id: string; query: Query }): VNode {
  const data = useData((api) => loadVersions(api, id, query.version), [id, query.version]);
  const { value } = data;
  const about = value && [
    `Version ${value.shown.version} of ${value.all.length} · `,
    <a href={href('/runs', { plan: value.shown.name })}>runs of this plan</a>,
  ];
  return (
    <Page
      key={query.version}
      title={value?.shown.name ?? 'Plan'}
      about={about}
      actions={value && <Actions {...value} reload={data.reload} />}
    >
      <Loaded data={data}>{(versions) => <Details {...versions} />}</Loaded>
    </Page>
  );
}
