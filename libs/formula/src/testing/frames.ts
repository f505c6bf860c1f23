import { buildDesign, evaluateOutcome, parseExpression, parseFormula, readFrame } from '../index.js';

export function usageOf(text, { model = 'linear', expressions = [] } = {}) {
  const formula = parseFormula(text);
  return { outcome: formula.outcome, model, formulas: [formula], expressions: expressions.map(parseExpression) };
}

/** Everything that a fit takes from the data: as the internal study reads it or, given `fixed`, as a site does. */
export async function prepare(text, data, { variables = {}, fixed = undefined, allowGaps = false, ...options } = {}) {
  const usage = usageOf(text, options);
  const frame = await readFrame(data, usage, fixed ? { fixed } : { declared: variables });
  const outcome = evaluateOutcome(usage.outcome, frame, usage.model);
  return { usage, frame, outcome, design: buildDesign(usage.formulas[0], frame, usage.model, allowGaps) };
}
