import type { VNode } from 'preact';
import type { RunStatus, RunSummary, ScheduleView, SiteView, StudyStatus } from '#api';

type Derived = 'unchanged' | 'silent' | 'refusing' | 'failing' | 'expired' | 'erased' | 'patients';
type Name = RunStatus | StudyStatus | ScheduleView['status'] | SiteView['status'] | Derived;

const LOOKS: Record<Name, [label: string, tone: 'good' | 'busy' | 'wary' | 'bad' | 'idle']> = {
  collecting: ['Collecting', 'busy'],
  computing: ['Computing', 'busy'],
  succeeded: ['Succeeded', 'good'],
  unchanged: ['Unchanged', 'idle'],
  failed: ['Failed', 'bad'],
  cancelled: ['Cancelled', 'idle'],
  preparing: ['Preparing', 'busy'],
  waiting: ['Waiting', 'busy'],
  held: ['Awaiting approval', 'wary'],
  released: ['Released', 'good'],
  refused: ['Refused', 'bad'],
  rejected: ['Rejected', 'bad'],
  missing: ['Missing', 'wary'],
  active: ['Active', 'good'],
  paused: ['Paused', 'wary'],
  removed: ['Ended', 'idle'],
  invited: ['Invited', 'idle'],
  revoked: ['Revoked', 'bad'],
  silent: ['Silent', 'wary'],
  failing: ['Failing', 'bad'],
  expired: ['Invitation expired', 'wary'],
  erased: ['Erased', 'idle'],
  patients: ['Holds patients', 'bad'],
  refusing: ['Cannot answer', 'bad'],
};

export function Status({ name }: { name: Name }): VNode {
  const [label, tone] = LOOKS[name];
  return <span class={`status ${tone}`}>{label}</span>;
}

export const sharesResult = ({ id, resultRunId }: RunSummary): boolean => resultRunId !== null && resultRunId !== id;

export function RunStatusLabel({ run }: { run: RunSummary }): VNode {
  return <Status name={sharesResult(run) ? 'unchanged' : run.status} />;
}

export function ScheduleStatus({ status, failuresInARow }: Pick<ScheduleView, 'status' | 'failuresInARow'>): VNode {
  if (status !== 'active' || failuresInARow === 0) return <Status name={status} />;
  return (
    <>
      <Status name="failing" /> <small>its last {failuresInARow > 1 ? `${failuresInARow} runs` : 'run'} failed</small>
    </>
  );
}
