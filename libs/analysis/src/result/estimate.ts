import { integrate, type Integration } from '#estimation';
import type { Plan } from '#protocol';
import { poolingOf } from '../imputation/pooled-aggregates.js';
import type { Aggregates } from '../internal/aggregates.js';
import { figuresOf } from '../studies/figures.js';
import { Fitted, type Both } from './fitted.js';
import type { MatchedStudy } from './matching.js';

/** θ and its targets, before the update and after it. */
export function estimate(
  plan: Plan,
  aggregates: Aggregates,
  matched: MatchedStudy[],
): Both & { integration: Integration } {
  const studies = matched.map((study) => study.aggregates);
  const external = matched.map(({ reported, aggregates: { question } }) => ({
    reported,
    labels: figuresOf(question).map(({ label }) => label),
  }));
  const update = (own: Aggregates, options: Plan): Integration => integrate({ ...own, studies }, external, options);
  const integration = update(aggregates, plan);
  const pooling = poolingOf(
    aggregates,
    integration.covariance,
    (own) => update(own, { ...plan, sensitivity: false }).covariance,
  );
  const { terms, targets = [], n, working, reported = working } = aggregates;
  const names = [...terms, ...targets];
  const covariance = reported.estimate.map((row) => row.map((value) => value / n));
  const updated = integration.integrated.map((one) => one.estimate);
  return {
    integration,
    internal: new Fitted(names, aggregates.estimate, covariance, pooling.internal),
    integrated: new Fitted(names, updated, integration.covariance, pooling.integrated),
  };
}
