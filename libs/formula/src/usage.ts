import type { Coding, Model } from '#protocol';
import type { Expression } from './expression.js';
import type { Formula, Outcome } from './formula.js';
import { deparse, isCall, ungrouped, type Call } from './syntax.js';

/** All that one study's rows are needed for. */
export interface Usage {
  outcome: Outcome;
  model: Model;
  formulas: Formula[];
  expressions: Expression[];
}

export interface Needs {
  /** Sorted. */
  variables: string[];
  /** Those that only divide rows into strata, for which each study may have labels of its own. */
  onlyStrata: Set<string>;
  /** By their text. */
  factorCalls: Map<string, Call>;
  /** The column that `event` can apply to. */
  eventVariable?: string;
}

export function needsOf({ outcome, formulas, expressions }: Usage): Needs {
  const response = outcome.kind === 'value' ? outcome.value : outcome.status;
  const values = new Set([response, ...(outcome.kind === 'survival' ? [outcome.time] : []), ...expressions]);
  const onlyStrata = new Set<string>();
  for (const formula of new Set(formulas)) {
    for (const expression of [...formula.parts, ...formula.offsets]) values.add(expression);
    for (const expression of formula.strata) {
      const node = isCall(expression.node, 'factor') ? expression.node.args[0] : expression.node;
      if (node.kind === 'name') onlyStrata.add(node.name);
      else values.add(expression);
    }
  }
  const variables = new Set(onlyStrata);
  const factorCalls = new Map<string, Call>();
  for (const expression of values) {
    for (const call of expression.factorCalls) factorCalls.set(deparse(call), call);
    for (const name of expression.variables) {
      variables.add(name);
      onlyStrata.delete(name);
    }
  }
  const node = ungrouped(response.node);
  const eventVariable = node.kind === 'name' ? node.name : undefined;
  return { variables: [...variables].sort(), onlyStrata, factorCalls, eventVariable };
}

/** The part of a coding that a usage needs. */
export function restrictCoding(coding: Coding, usage: Usage): Coding {
  const { variables, onlyStrata, factorCalls } = needsOf(usage);
  return {
    variables: coding.variables
      .filter(({ name }) => variables.includes(name))
      .map((variable) => {
        const { name, missing } = variable;
        return onlyStrata.has(name) ? { name, type: 'factor', ...(missing && { missing }) } : variable;
      }),
    factors: coding.factors.filter(({ name }) => factorCalls.has(name)),
  };
}
