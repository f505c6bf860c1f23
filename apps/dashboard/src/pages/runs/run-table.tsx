import type { VNode } from 'preact';
import type { RunSummary } from '#api';
import { Table, type Column } from '#report/views';
import { actorText, PlanLink, RunLink } from '../../parts/names.js';
import { RunStatusLabel } from '../../parts/status.js';
import { spanText, Time } from '../../parts/time.js';

const FIRST: Column<RunSummary>[] = [
  { title: 'Run', cell: ({ id }) => <RunLink id={id} />, kind: 'word' },
  { title: 'Plan', cell: ({ plan }) => <PlanLink plan={plan} /> },
  { title: 'Status', cell: (run) => <RunStatusLabel run={run} /> },
  { title: 'Summaries', cell: (run) => `${run.releasedCount} of ${run.studyCount}`, kind: 'word' },
  { title: 'Started', cell: ({ startedAt }) => <Time at={startedAt} /> },
];

const LAST: Column<RunSummary>[] = [
  { title: 'By', cell: ({ startedBy }) => actorText(startedBy) },
  { title: 'Took', cell: ({ startedAt, endedAt }) => endedAt && spanText(startedAt, endedAt), kind: 'number' },
];

export function RunTable({ runs, last = LAST }: { runs: RunSummary[]; last?: Column<RunSummary>[] }): VNode {
  return <Table kind="list" label="Runs" columns={[...FIRST, ...last]} rows={runs} keyOf={({ id }) => id} />;
}
