import { THRESHOLD, Z_95, type IntegratedStudy, type Omission } from '#estimation';
import { parseFormula } from '#formula';
import { MODEL_TRAITS, type Plan, type Warning } from '#protocol';
import { hasCompeting } from '../../internal/model-checks.js';
import type { MatchedStudy } from '../matching.js';
import { FIGURES, figuresOf } from '../../studies/figures.js';
import { planSampling, questionVariables, reducedFormula } from '../../studies/questions.js';
import { typedValues } from '../../studies/typed-figures.js';
import { restrictions } from './restrictions.js';
import { listed, type Finding } from './wording.js';

const WHY_OMITTED: Record<Omission, string> = {
  redundant: 'other figures already determine it, and it is not checked against them',
  'not-lower': "it shows no more events than the subgroup's figure at an earlier time",
  'few-events-between': `the rows that it is compared with have fewer than ${THRESHOLD.eventsBetweenTimes} events since the subgroup's previous time`,
  'not-positive-definite': "with it, the covariance of the study's figures is not positive definite",
};

const ownRows = ({ data }: Plan): string => (data === undefined ? "the complete sites' rows" : 'the internal rows');

function omissions(labels: string[], { figures }: IntegratedStudy): Finding[] {
  return figures.flatMap(({ omitted }, i): Finding[] => {
    if (!omitted) return [];
    const code = omitted === 'redundant' ? 'redundant-figure' : 'survival-time-left-out';
    return [
      [code, `${labels[i]} is left out${omitted === 'redundant' ? ' as redundant' : ''}: ${WHY_OMITTED[omitted]}.`],
    ];
  });
}

/** Slips in copying from a publication that would otherwise pass unseen. */
function typingSlips(plan: Plan, labels: string[], { study, aggregates }: MatchedStudy): Finding[] {
  const { n } = study;
  if (typeof n !== 'number') return [];
  return typedValues(study, plan.model).flatMap(({ estimate, se, interval, isBound }, i) => {
    const findings: Finding[] = [];
    if (interval && aggregates.figures[i].kind === 'coefficient') {
      const [lower, upper] = interval;
      if (Math.abs(estimate - (lower + upper) / 2) > THRESHOLD.offCentre * (upper - lower)) {
        const advice = 'Check the digits, and that a ratio is given as `ratio` and a coefficient as `estimate`.';
        findings.push(['lopsided-interval', `${labels[i]} is far from the middle of its interval. ${advice}`]);
      }
    }
    const expected = Math.sqrt((aggregates.unitCovariance?.[i][i] ?? 0) / n);
    if (
      se !== undefined &&
      expected > 0 &&
      ((se > THRESHOLD.typedErrorRatio * expected && !isBound) || se < expected / THRESHOLD.typedErrorRatio)
    ) {
      findings.push([
        'unexpected-standard-error',
        `${labels[i]} has standard error ${se.toPrecision(2)}, where ${n} patients like ${ownRows(plan)} would give ${expected.toPrecision(2)}. Check its units and \`n\`.`,
      ]);
    }
    return findings;
  });
}

/** A coefficient that disagrees, and whose logarithm would agree. */
function ratiosAsEstimates(
  plan: Plan,
  labels: string[],
  { study }: MatchedStudy,
  { figures }: IntegratedStudy,
): Finding[] {
  if (study.n === undefined || !MODEL_TRAITS[plan.model].ratio) return [];
  const typed = study.models.flatMap(({ terms = [], estimates = {} }) => terms.map((term) => estimates[term]));
  return typed.flatMap((given, i): Finding[] => {
    const { estimate = 0, per = 1 } = typeof given === 'number' ? { estimate: given } : given;
    const { predicted, z = 0 } = figures[i];
    const gap = (value: number): number => Math.abs(value / per - predicted);
    if (estimate <= 0 || Math.abs(z) < 3.5 || gap(Math.log(estimate)) > gap(estimate) / 3) return [];
    const message = `${labels[i]} is typed as the coefficient ${estimate}, far from ${ownRows(plan)}, which agree better with its logarithm. If ${estimate} is a ratio, give it as \`ratio\`.`;
    return [['ratio-as-estimate', message]];
  });
}

function variablesOutsideModel(plan: Plan, { aggregates }: MatchedStudy): Finding[] {
  // Figures that are set against the observed outcome need no model.
  const { outcome, isAlwaysRobust } = MODEL_TRAITS[plan.model];
  const isObserved = planSampling(plan) || isAlwaysRobust || outcome === 'ordered' || hasCompeting(plan);
  const usesModel = !aggregates.overlaps && (!isObserved || aggregates.question.survival.length > 0);
  if (!usesModel) return [];
  const modelled = parseFormula(plan.formula).variables;
  const outside = questionVariables({
    ...aggregates.question,
    sampling: undefined,
    subset: undefined,
    imputation: undefined,
  }).filter((name) => !modelled.includes(name));
  if (outside.length === 0) return [];
  const message = `its figures use ${listed(outside)}, which the plan's formula does not. The update then assumes no effect of it on the outcome given the other terms. If it may have one, add it to the formula.`;
  return [['variable-outside-model', message]];
}

/** A crude coefficient is nearly a function of the adjusted ones, and what is left of it is far from normal. */
function nestedModels({ study }: MatchedStudy): Finding[] {
  const models = study.models.map(reducedFormula);
  for (const larger of models) {
    const labels = larger.terms.map(({ label }) => label);
    const smaller = models.find(
      ({ terms, subgroup }) =>
        subgroup?.text === larger.subgroup?.text &&
        terms.length > 0 &&
        terms.length < labels.length &&
        terms.every(({ label }) => labels.includes(label)),
    );
    if (!smaller) continue;
    const message = `${smaller.text} is nested in ${larger.text}. On the same patients it adds little, and it can make intervals too narrow and the compatibility test fail. Keep the larger model alone.`;
    return [['nested-models', message]];
  }
  return [];
}

function distantBaseline(plan: Plan, { logMultiple }: IntegratedStudy): Finding[] {
  if (!logMultiple || Math.abs(logMultiple.estimate) - Z_95 * logMultiple.se < Math.log(THRESHOLD.baselineRatio))
    return [];
  const message = `its baseline hazard is ${Math.exp(logMultiple.estimate).toPrecision(2)} times that of ${ownRows(plan)}. A scaled baseline absorbs that, but check that its times have the same units and its event the same meaning.`;
  return [['distant-baseline', message]];
}

function fewWeightedRows(n: number, { aggregates: { caseMix } }: MatchedStudy): Finding[] {
  const size = caseMix?.effectiveSampleSize ?? Infinity;
  if (size >= Math.max(THRESHOLD.weightedRows.share * n, THRESHOLD.weightedRows.count)) return [];
  const message = `its case mix is far from the internal one: the weights rest on the equivalent of ${Math.round(size)} of ${n} rows, so the adjustment is unstable. Match fewer means, or leave the study out.`;
  return [['few-weighted-rows', message]];
}

/** Doubts about one study's figures. */
export function studyWarnings(plan: Plan, n: number, matched: MatchedStudy, integrated: IntegratedStudy): Warning[] {
  const { name } = matched.study;
  const labels = figuresOf(matched.aggregates.question).map((figure) => FIGURES[figure.kind].named(figure));
  return [
    ...omissions(labels, integrated),
    ...typingSlips(plan, labels, matched),
    ...ratiosAsEstimates(plan, labels, matched, integrated),
    ...variablesOutsideModel(plan, matched),
    ...nestedModels(matched),
    ...restrictions(plan, matched.study),
    ...distantBaseline(plan, integrated),
    ...fewWeightedRows(n, matched),
  ].map(([code, message]) => ({ code, study: name, message: `Study "${name}": ${message}` }));
}
