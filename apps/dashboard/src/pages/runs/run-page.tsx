import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { AUDIT_ROUTES, hasEnded, ROUTES, type RunView } from '#api';
import { ResultSummary, ResultView } from '#report/views';
import { href } from '../../address.js';
import { useMay, type Api } from '../../data/session.js';
import { useData, type Data } from '../../data/use-data.js';
import { DialogButton, DialogForm } from '../../parts/dialog.js';
import { actorText, RunLink, shortId } from '../../parts/names.js';
import { Page } from '../../parts/page.js';
import { Loaded, messageOf, Problem } from '../../parts/states.js';
import { RunStatusLabel, sharesResult } from '../../parts/status.js';
import { Time } from '../../parts/time.js';
import { changesText } from './changes.js';
import { Downloads, MoreFiles } from './downloads.js';
import { RunProgress } from './run-progress.js';

/** Its content may be thousands of rows, so it is drawn only when opened. */
function Folded({ title, children }: { title: string; children: ComponentChildren }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <section>
      <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>
          <h2>{title}</h2>
        </summary>
        {isOpen && children}
      </details>
    </section>
  );
}

const isErased = (error: unknown): boolean => (error as { code?: string } | undefined)?.code === 'plan-erased';

function RunResult({
  run,
  data,
}: {
  run: RunView;
  data: Data<Awaited<ReturnType<Api['getResult']>> | undefined>;
}): VNode {
  if (isErased(data.error)) return <p class="notice">{messageOf(data.error)}</p>;
  return (
    <Loaded data={data}>
      {(found) =>
        found && (
          <>
            <ResultSummary result={found.result} />
            <ResultView result={found.result} provenance={found.provenance} Appendix={Folded} />
            <MoreFiles id={run.id} planName={run.plan.name} result={found.result} />
          </>
        )
      }
    </Loaded>
  );
}

function About({ run }: { run: RunView }): VNode {
  const { id, plan, startedAt, startedBy, scheduleId } = run;
  const may = useMay();
  return (
    <>
      <span role="status">
        <RunStatusLabel run={run} />
      </span>{' '}
      Run <code>{shortId(id)}</code> of{' '}
      <a href={href(`/plans/${plan.id}`, { version: plan.version })}>version {plan.version}</a>, started{' '}
      <Time at={startedAt} /> by{' '}
      {scheduleId ? <a href={href(`/schedules/${scheduleId}`)}>a schedule</a> : actorText(startedBy)}
      {may(AUDIT_ROUTES.listEntries) && [' · ', <a href={href('/audit', { run: id })}>audit entries</a>]}
    </>
  );
}

function Actions({ run }: { run: RunView }): VNode | null {
  const may = useMay();
  if (run.resultRunId) return <Downloads id={run.id} planName={run.plan.name} />;
  if (hasEnded(run) || !may(ROUTES.cancelRun)) return null;
  return (
    <DialogButton label="Cancel run" title="Cancel this run?">
      <DialogForm danger submit="Cancel the run" perform={(api) => api.cancelRun(run.id)}>
        <p>It will give no result. Summaries that sites have already released stay in the audit log.</p>
      </DialogForm>
    </DialogButton>
  );
}

export function RunPage({ id }: { id: string }): VNode {
  const data = useData<RunView>((api, show) => api.waitForRun(id, show), id);
  const current = data.value;
  const resultId = current?.resultRunId;
  const result = useData(async (api) => (resultId ? api.getResult(id) : undefined), [id, resultId]);
  return (
    <Page
      title={current?.plan.name ?? 'Run'}
      about={current && <About run={current} />}
      actions={current && !isErased(result.error) && <Actions run={current} />}
    >
      <Loaded data={data}>
        {(run) => (
          <>
            <Problem error={run.failure?.message} />
            {run.changes && (
              <p class="notice">
                Since run <RunLink id={run.changes.previousRunId} />: {changesText(run.changes)}
                {sharesResult(run) && [' This is the result of run ', <RunLink id={run.resultRunId ?? id} />, '.']}
              </p>
            )}
            {run.studies.length > 0 && <RunProgress run={run} />}
            {run.resultRunId && <RunResult run={run} data={result} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}
