import type { VNode } from 'preact';
import type { PlanVersionView, ScheduleHistory } from '#api';
import type { Model } from '#protocol';
import { effectWriter, intervalHeading, intervalText, isRatioModel, termName } from '#report';
import { CellTable, CoursePlot, isPlotted } from '#report/views';
import { momentText } from '../../parts/time.js';

type Course = ScheduleHistory['courses'][number];

/** Beyond this many runs, those with no new input would crowd the others out. */
const MOST_POINTS = 100;
/** With more results than this, their table is folded. */
const MOST_UNFOLDED = 12;

/** A row for each new result, the newest first. */
function valueCells(courses: Course[], asRatio: boolean): string[][] {
  const results = courses[0].points.filter(({ unchanged }, index) => !unchanged || index === 0);
  const valueOf = ({ points }: Course, run: string): string => {
    const point = points.find(({ runId }) => runId === run);
    return point ? intervalText(point, effectWriter(point, asRatio)) : '—';
  };
  return [
    ['From', ...courses.map(termName)],
    ...results.toReversed().map(({ runId, at }) => [momentText(at), ...courses.map((one) => valueOf(one, runId))]),
  ];
}

/** Each estimate over all of a schedule's results. */
export function Courses({ courses: all, versions }: { courses: Course[]; versions: PlanVersionView[] }): VNode | null {
  const points = all.flatMap((course) => course.points);
  const newest = points.reduce((most, { planVersion }) => Math.max(most, planVersion), 0);
  const latest = versions.find(({ version }) => version === newest);
  if (!latest) return null;

  // Under another model or formula, a term of the same name is another quantity.
  const alike = versions.flatMap(({ model, formula, version }) =>
    model === latest.model && formula === latest.formula ? version : [],
  );
  const courses = all
    .filter((course) => isPlotted({}, course))
    .map((course) => ({ ...course, points: course.points.filter(({ planVersion }) => alike.includes(planVersion)) }))
    .filter((course) => course.points.length > 0);
  if (courses.length === 0) return null;
  const crowded = courses[0].points.length > MOST_POINTS;
  const asRatio = isRatioModel(latest.model as Model);
  const cells = valueCells(courses, asRatio);
  return (
    <section>
      <div class="section-head">
        <h2>Course of the estimates</h2>
        <p>{intervalHeading(latest.model as Model)}</p>
      </div>
      <div class="side-by-side">
        {courses.map((course) => (
          <CoursePlot
            term={termName(course)}
            asRatio={asRatio}
            points={course.points
              .filter(({ unchanged }, index) => !crowded || !unchanged || index === 0)
              .map((point) => ({ ...point, when: momentText(point.at) }))}
          />
        ))}
      </div>
      <p class="note closing">
        {crowded
          ? 'One step for each run that had a new input.'
          : 'One step for each run that gave a result. A hollow point had no new input.'}{' '}
        The intervals do not allow for looking repeatedly.
        {points.some(({ planVersion }) => !alike.includes(planVersion)) &&
          ' Runs of an earlier model or formula are left out.'}
      </p>
      <details class="values" open={cells.length - 1 <= MOST_UNFOLDED}>
        <summary>Every value</summary>
        <CellTable label="Every value" cells={cells} />
      </details>
    </section>
  );
}
