import { InputError } from '#common';
import { parseFormula, parseOutcome, type Outcome } from '#formula';
import {
  MODEL_NAMES,
  MODEL_TRAITS,
  type ModelTraits,
  type Penalty,
  type Plan,
  type Question,
  type Ties,
} from '#protocol';

/** The keys of a plan or a question that bear on each other. */
interface ModelKeys {
  model: keyof typeof MODEL_TRAITS;
  ties: Ties;
  penalty?: Penalty;
  outcome: Outcome;
  /** The status has `competing` values. */
  hasCompeting: boolean;
  hasSurvivalRows?: boolean;
  hasIncidenceRows?: boolean;
}

function modelsWith(has: (traits: ModelTraits) => unknown): string {
  return MODEL_NAMES.filter((name) => has(MODEL_TRAITS[name]))
    .map((name) => `\`model: ${name}\``)
    .join(' or ');
}

/** Refuses each combination that cannot work. */
function checkModel(keys: ModelKeys): void {
  const { model, ties, penalty, outcome, hasCompeting, hasSurvivalRows, hasIncidenceRows } = keys;
  const traits = MODEL_TRAITS[model];
  const refuse = (isWrong: unknown, code: string, message: string): void => {
    if (isWrong) throw new InputError(code, message);
  };
  refuse(
    penalty && !traits.allowsPenalty,
    'misplaced-penalty',
    `\`penalty: ${penalty}\` needs ${modelsWith((own) => own.allowsPenalty)}, not ${model}. Remove it.`,
  );
  refuse(
    hasCompeting && !traits.competing,
    'misplaced-competing',
    `\`competing\` needs ${modelsWith((own) => own.competing)}, not ${model}.`,
  );
  refuse(
    !hasCompeting && traits.competing === 'required',
    'competing-needed',
    `\`model: ${model}\` needs to know which values of the status compete, as in \`variables: { cause: { event: 1, competing: [2] } }\`. If none does, use \`model: cox\`.`,
  );
  const lacksRiskSets = outcome.kind === 'survival' && !traits.hasRiskSets;
  refuse(
    lacksRiskSets && outcome.entry,
    'misplaced-entry',
    `\`model: ${model}\` cannot follow rows that enter late, as in ${outcome.text}. Use \`model: cox\` with \`competing\`.`,
  );
  refuse(
    lacksRiskSets && ties !== 'breslow',
    'misplaced-ties',
    `\`model: ${model}\` treats ties by Breslow's rule alone. Remove \`ties: ${ties}\`.`,
  );
  refuse(
    hasSurvivalRows && hasCompeting,
    'misplaced-survival',
    'With `competing`, every risk is a cumulative incidence, and a Kaplan–Meier figure is none. Report `incidence` rows in place of `survival`.',
  );
  refuse(
    hasIncidenceRows && !hasCompeting,
    'misplaced-incidence',
    '`incidence` rows need a survival outcome whose status has `competing` values. If nothing competes, report one less the incidence under `survival`.',
  );
}

export const hasCompeting = ({ variables }: Pick<Plan, 'variables'>): boolean =>
  Object.values(variables).some(({ competing = [] }) => [competing].flat().length > 0);

export function checkPlanModel(plan: Plan): void {
  checkModel({
    ...plan,
    outcome: parseFormula(plan.formula).outcome,
    hasCompeting: hasCompeting(plan),
    hasSurvivalRows: plan.studies.some(({ survival }) => survival.length > 0),
    hasIncidenceRows: plan.studies.some(({ incidence }) => incidence?.length),
  });
}

export function checkQuestionModel(question: Question): void {
  checkModel({
    ...question,
    outcome: parseOutcome(question.outcome),
    hasCompeting: question.coding.variables.some(({ competing }) => competing),
    hasSurvivalRows: question.survival.length > 0,
    hasIncidenceRows: Boolean(question.incidence?.length),
  });
}
