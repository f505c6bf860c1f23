import type { VNode } from 'preact';
import { ROUTES, type PlanVersionView, type RunSummary, type ScheduleHistory, type ScheduleView } from '#api';
import { Facts, Section, type Column } from '#report/views';
import type { Query } from '../../address.js';
import { useMay, type Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { ActionButton } from '../../parts/action-button.js';
import { DialogButton, DialogForm } from '../../parts/dialog.js';
import { actorText, PlanLink } from '../../parts/names.js';
import { Page } from '../../parts/page.js';
import { PAGE_SIZE, Pager } from '../../parts/pager.js';
import { Empty, Loaded } from '../../parts/states.js';
import { ScheduleStatus } from '../../parts/status.js';
import { durationText, Time } from '../../parts/time.js';
import { changesText } from '../runs/changes.js';
import { RunTable } from '../runs/run-table.js';
import { Courses } from './courses.js';
import { Timing } from './timing.js';

interface Whole {
  schedule: ScheduleView;
  history: ScheduleHistory;
  versions: PlanVersionView[];
}

async function loadSchedule(api: Api, id: string, before?: string): Promise<Whole> {
  const [schedule, history] = await Promise.all([
    api.getSchedule(id),
    api.getScheduleHistory(id, { before, limit: PAGE_SIZE + 1, courses: 'all' }),
  ]);
  return { schedule, history, versions: await api.listPlanVersions(schedule.plan.id) };
}

const WHAT_HAPPENED: Column<RunSummary> = {
  title: 'Change',
  cell: ({ changes, failure }) => failure?.message ?? (changes && changesText(changes)),
  kind: 'remark',
};

function Actions({ schedule: { id, status }, reload }: { schedule: ScheduleView; reload(): void }): VNode {
  const next = status === 'active' ? 'paused' : 'active';
  return (
    <>
      <ActionButton perform={(api) => api.updateSchedule(id, { status: next }).then(reload)}>
        {next === 'paused' ? 'Pause' : 'Resume'}
      </ActionButton>
      <DialogButton label="End schedule" title="End this schedule?">
        <DialogForm danger submit="End the schedule" perform={(api) => api.removeSchedule(id).then(reload)}>
          <p>It starts no more runs and cannot be resumed. Its history stays.</p>
        </DialogForm>
      </DialogButton>
    </>
  );
}

function Details({ schedule, history, versions, query }: Whole & { query: Query }): VNode {
  const { id, plan, quorum, deadlineSeconds, nextTickAt, createdAt, createdBy } = schedule;
  const runs = history.runs.slice(0, PAGE_SIZE);
  return (
    <>
      <Courses courses={history.courses} versions={versions} />
      <Section title="Runs">
        {runs.length > 0 ? <RunTable runs={runs} last={[WHAT_HAPPENED]} /> : <Empty>It has started no run yet.</Empty>}
        <Pager path={`/schedules/${id}`} query={query} positions={history.runs.map((run) => run.id)} />
      </Section>
      <Section title="Settings">
        <Facts
          pairs={[
            ['Plan', <PlanLink plan={plan} />],
            ['Next run', nextTickAt && <Time at={nextTickAt} />],
            ['Deadline', durationText(deadlineSeconds)],
            ['Quorum', quorum ?? 'all sites'],
            ['Created', [<Time at={createdAt} />, ` by ${actorText(createdBy)}`]],
          ]}
        />
      </Section>
    </>
  );
}

export function SchedulePage({ id, query }: { id: string; query: Query }): VNode {
  const data = useData((api) => loadSchedule(api, id, query.before), [id, query.before], { live: true });
  const schedule = data.value?.schedule;
  const mayChange = useMay()(ROUTES.updateSchedule) && schedule?.status !== 'removed';
  const about = schedule && (
    <>
      <span role="status">
        <ScheduleStatus {...schedule} />
      </span>{' '}
      <Timing {...schedule} />
    </>
  );
  return (
    <Page
      title={schedule ? `Schedule of ${schedule.plan.name}` : 'Schedule'}
      about={about}
      actions={schedule && mayChange && <Actions schedule={schedule} reload={data.reload} />}
    >
      <Loaded data={data}>{(whole) => <Details {...whole} query={query} />}</Loaded>
    </Page>
  );
}
