import type { VNode } from 'preact';
import { ROUTES, type ScheduleView } from '#api';
import { Table, type Column } from '#report/views';
import { href } from '../../address.js';
import { useMay } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { Page } from '../../parts/page.js';
import { Empty, Loaded } from '../../parts/states.js';
import { ScheduleStatus } from '../../parts/status.js';
import { Ago, Time } from '../../parts/time.js';
import { StartButton } from '../runs/start-dialog.js';
import { Timing } from './timing.js';

const COLUMNS: Column<ScheduleView>[] = [
  { title: 'Plan', cell: ({ id, plan }) => <a href={href(`/schedules/${id}`)}>{plan.name}</a> },
  { title: 'Status', cell: (schedule) => <ScheduleStatus {...schedule} /> },
  { title: 'When', cell: (schedule) => <Timing {...schedule} /> },
  { title: 'Last run', cell: ({ lastTickAt }) => (lastTickAt ? <Ago at={lastTickAt} /> : 'none yet') },
  { title: 'Next run', cell: ({ nextTickAt }) => nextTickAt && <Time at={nextTickAt} /> },
];

export function SchedulesPage(): VNode {
  const data = useData((api) => api.listSchedules(), 'schedules', { live: true });
  return (
    <Page
      title="Schedules"
      about="A schedule runs a plan again and again, and records how each estimate moves."
      actions={useMay()(ROUTES.createSchedule) && <StartButton repeat primary />}
    >
      <Loaded data={data}>
        {(schedules) =>
          schedules.length > 0 ? (
            <Table kind="list" label="Schedules" columns={COLUMNS} rows={schedules} keyOf={({ id }) => id} />
          ) : (
            <Empty>No schedules yet. With one, estimates keep up as the sites’ data grow.</Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
