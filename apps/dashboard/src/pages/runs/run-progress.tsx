import type { ComponentChildren, VNode } from 'preact';
import { hasEnded, type RunView, type StudyProgress, type StudyStatus } from '#api';
import { count } from '#report';
import { numberColumn, Table, type Column } from '#report/views';
import { Status } from '../../parts/status.js';
import { spanText, Time } from '../../parts/time.js';

const UNDER_WAY: Partial<Record<StudyStatus, string>> = {
  preparing: 'the request is being made',
  waiting: 'the site has yet to answer',
  held: 'the steward must approve the summary before it leaves',
};

function noteOn({ status, reason, standsSince, round, stopped }: StudyProgress): ComponentChildren {
  if (stopped) return `keeps its answer of round ${round}: ${stopped}`;
  return standsSince ? ['repeats its summary of ', <Time at={standsSince} />] : (reason ?? UNDER_WAY[status]);
}

function columnsFor({ studies, round }: RunView): Column<StudyProgress>[] {
  const study: Column<StudyProgress> = { title: 'Study', cell: (row) => row.study };
  const note: Column<StudyProgress> = { title: 'Note', cell: noteOn, kind: 'remark' };
  return [
    { title: 'Site', cell: ({ site }) => site },
    ...(studies.some((row) => row.study !== row.site) ? [study] : []),
    { title: 'Status', cell: ({ status }) => <Status name={status} /> },
    ...(round > 1 ? [numberColumn<StudyProgress>('Round', (row) => row.round)] : []),
    ...(studies.some(noteOn) ? [note] : []),
    { title: 'Rows', cell: ({ n }) => n !== null && count(n), kind: 'number' },
    {
      title: 'Answered in',
      cell: ({ requestedAt, answeredAt }) => requestedAt && answeredAt && spanText(requestedAt, answeredAt),
      kind: 'number',
    },
  ];
}

function roundText(run: RunView): string {
  if (hasEnded(run)) return run.round > 1 ? `${run.round} rounds; ` : '';
  return run.rounds > 1 ? `Round ${run.round} of at most ${run.rounds}; ` : '';
}

/** Past this many sites, a table in which all is well would push the result off the screen. */
const MOST_SHOWN = 6;

/** A run, site by site. */
export function RunProgress({ run }: { run: RunView }): VNode {
  const { studies, studyCount, releasedCount, quorum, deadline } = run;
  const table = (
    <Table kind="list" label="Sites" columns={columnsFor(run)} rows={studies} keyOf={({ study }) => study} />
  );
  const folded = run.status === 'succeeded' && studies.length > MOST_SHOWN;
  return (
    <section class="progress">
      <div class="section-head">
        <h2>Sites</h2>
        <p role="status">
          {roundText(run)}
          {releasedCount} of {studyCount} summaries released
          {!hasEnded(run) && [`; ${quorum} needed by `, <Time at={deadline} />]}
        </p>
      </div>
      {run.outages.map(({ from, to }) => (
        <p class="notice">
          The coordinator could not hear sites for {spanText(from, to)} from <Time at={from} />, so the deadline moved
          by as much.
        </p>
      ))}
      {!hasEnded(run) && <progress aria-label="Summaries released" max={studyCount} value={releasedCount} />}
      {folded ? (
        <details>
          <summary>Show each site</summary>
          {table}
        </details>
      ) : (
        table
      )}
    </section>
  );
}
