import type { VNode } from 'preact';
import type { PlanVersionView, ScheduleHistory } from '#api';
import type { Model } from '#protocol';
import { intervalHeading, isEffect, isRatioModel } from '#report';
import { CoursePlot } from '#report/views';
import { momentText } from '../../parts/time.js';

/** Each estimate over a schedule's results. */
export function Courses({
  history,
  versions,
}: {
  history: ScheduleHistory;
  versions: PlanVersionView[];
}): VNode | null {
  const results = history.runs
    .filter(({ resultRunId }) => resultRunId !== null)
    .flatMap(({ id, plan }) =>
      versions.filter(({ version }) => version === plan.version).map((used) => ({ ...used, id })),
    );
  if (results.length === 0) return null;

  // Under another model or formula, a term of the same name is another quantity.
  const [{ model, formula }] = results;
  const alike = new Set(results.filter((run) => run.model === model && run.formula === formula).map(({ id }) => id));
  const courses = history.courses
    .filter(isEffect)
    .map(({ term, points }) => ({ term, points: points.filter(({ runId }) => alike.has(runId)) }))
    .filter(({ points }) => points.length > 0);
  return (
    <section>
      <div class="section-head">
        <h2>Course of the estimates</h2>
        <p>{intervalHeading(model as Model)}</p>
      </div>
      <div class="side-by-side">
        {courses.map(({ term, points }) => (
          <CoursePlot
            term={term}
            asRatio={isRatioModel(model as Model)}
            points={points.map((point) => ({ ...point, when: momentText(point.at) }))}
          />
        ))}
      </div>
      <p class="note closing">
        One step for each run below that gave a result. A hollow point had no new input. The intervals do not allow for
        looking repeatedly.
        {alike.size < results.length && ' Runs of an earlier model or formula are left out.'}
      </p>
    </section>
  );
}
