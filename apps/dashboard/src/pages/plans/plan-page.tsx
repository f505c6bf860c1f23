import type { VNode } from 'preact';
import { ROUTES, type PlanDetail, type PlanVersionView } from '#api';
import { Facts, Section, Table, type Column } from '#report/views';
import { href, type Query } from '../../address.js';
import { useMay, type Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { actorText } from '../../parts/names.js';
import { Page } from '../../parts/page.js';
import { Loaded } from '../../parts/states.js';
import { Time } from '../../parts/time.js';
import { StartButton } from '../runs/start-dialog.js';
import { planText } from './plan-text.js';

interface Versions {
  shown: PlanDetail;
  /** Newest first. */
  all: PlanVersionView[];
}

async function loadVersions(api: Api, id: string, version?: string): Promise<Versions> {
  const all = await api.listPlanVersions(id);
  return { all, shown: await api.getPlanVersion(id, Number(version ?? all[0].version)) };
}

function Actions({ shown: { id, name, version }, all }: Versions): VNode {
  const may = useMay();
  return (
    <>
      {may(ROUTES.submitPlan) && (
        <a class="button" href={href('/plans/new', { from: id, version })}>
          Edit
        </a>
      )}
      {may(ROUTES.createSchedule) && (
        <StartButton repeat plan={{ name, version: version === all[0].version ? undefined : version }} />
      )}
      {may(ROUTES.startRun) && <StartButton primary plan={{ name, version }} />}
    </>
  );
}

function Details({ shown, all }: Versions): VNode {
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
    { title: 'Formula', cell: ({ formula }) => <code>{formula}</code> },
    { title: 'Submitted', cell: ({ submittedAt }) => <Time at={submittedAt} /> },
    { title: 'By', cell: ({ submittedBy }) => actorText(submittedBy) },
  ];
  return (
    <>
      <Section title={`Version ${shown.version}`}>
        <Facts
          pairs={[
            ['Internal data', shown.dataset],
            ['Sites', shown.sites.join(', ') || 'none'],
            ['Hash', <code class="hash">{shown.hash}</code>],
          ]}
        />
        <pre>{planText(shown.plan)}</pre>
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
      actions={value && <Actions {...value} />}
    >
      <Loaded data={data}>{(versions) => <Details {...versions} />}</Loaded>
    </Page>
  );
}
