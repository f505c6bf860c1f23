import { readStudyRows, summarizeRows } from '#analysis';
import { parsePlan, type DataSource, type PlanInput, type Study } from '#protocol';
import type { StudyInput } from './design.js';

/**
 * A study with `data`, as a reader would type it in from its publication: N and bare figures, with nothing on their
 * covariance.
 */
export async function publish(model: Pick<PlanInput, 'model' | 'formula'>, study: StudyInput): Promise<Study> {
  const plan = parsePlan({ ...model, data: study.data, studies: [study] });
  const { data, ...asked } = plan.studies[0];
  const { n, question, estimates } = summarizeRows(await readStudyRows(plan, study.name, plan.data as DataSource));
  let next = 0;
  return {
    ...asked,
    n,
    models: question.models.map(({ formula, terms }) => ({
      formula,
      estimates: Object.fromEntries(terms.map((term) => [term, estimates[next++]])),
    })),
    survival: asked.survival.map((row) => ({ ...row, estimate: estimates[next++] })),
    means: asked.means.map((mean) => ({ ...mean, estimate: estimates[next++] })),
  };
}
