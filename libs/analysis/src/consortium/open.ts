// The first questions of a plan without `data`.
import { located, Problems } from '#common';
import { blankFrame, needsOf, plannedCoding } from '#formula';
import type { Coding, DictionaryEntry, Expectation, Plan, Question, Study } from '#protocol';
import { checkStudies } from '../plan/study-checks.js';
import { sitesAgainstEachOther } from '../rows/coding/peers.js';
import { checkDescribed } from '../rows/description.js';
import { dictionaryOf, surveyColumns } from '../rows/dictionary.js';
import { Rows } from '../rows/rows.js';
import { checkEstimates } from '../studies/estimates.js';
import { planUsage, questionFor, questionVariables, studyUsage } from '../studies/questions.js';
import { suppliedSummaries } from '../studies/summaries.js';

/** By study. A site need not have published one. */
export type Dictionaries = Map<string, DictionaryEntry[]>;

export interface OpenConsortium {
  /** By study, for those that are not typed in. */
  questions: Map<string, Question>;
  /** What each should find in its variables. */
  expected: Map<string, Expectation[]>;
}

/** No rows, coded as every study is to code its own. */
export const blankRows = (plan: Plan, coding: Coding): Rows => new Rows(blankFrame(coding), planUsage(plan), plan);

/** A summary that was made from the plan alone records the levels of its site. */
function entriesOf({ variables, factors }: Coding): DictionaryEntry[] {
  return variables.map(({ name, type, levels }) => ({
    name,
    type,
    levels: levels ?? factors.find((factor) => factor.name.endsWith(`factor(${name})`))?.levels,
  }));
}

/** `flags` are the variables that the sites code as 0 and 1. */
export function questionsOf(plan: Plan, rows: Rows, flags: string[] = []): Map<Study, Question> {
  const questions = new Map<Study, Question>();
  const problems = new Problems();
  for (const study of plan.studies) {
    try {
      const question = questionFor(plan, study, rows);
      checkEstimates(plan, study, question, rows, flags);
      questions.set(study, question);
    } catch (error) {
      problems.add(located(`Study "${study.name}"`, error));
    }
  }
  problems.throwIfAny();
  return questions;
}

export function openConsortium(plan: Plan, dictionaries: Dictionaries): OpenConsortium {
  checkStudies(plan);
  const usage = planUsage(plan);
  checkDescribed(plan, needsOf(usage).variables);
  const { expected } = sitesAgainstEachOther(plan, dictionaries);
  const supplied = suppliedSummaries(plan);
  const entries = plan.studies.flatMap((study) => {
    const summary = supplied.get(study.name);
    if (summary) return entriesOf(summary.question.coding);
    const { variables } = needsOf(studyUsage(plan, study));
    return dictionaries.get(study.name)?.filter(({ name }) => variables.includes(name)) ?? [];
  });
  const rows = blankRows(plan, plannedCoding(usage, plan.variables, entries));
  const flags = entries.flatMap(({ name, levels }) => (String(levels) === '0,1' ? name : []));
  const asked = [...questionsOf(plan, rows, flags)].filter(([{ n }]) => n === undefined);
  const expectedBy = (question: Question): Expectation[] => {
    const variables = questionVariables(question);
    return expected.filter(({ name }) => variables.includes(name));
  };
  return {
    questions: new Map(asked.map(([{ name }, question]) => [name, question])),
    expected: new Map(asked.map(([{ name }, question]) => [name, expectedBy(question)])),
  };
}

/** The dictionaries of the studies whose rows are at hand. These may name every level. */
export async function localDictionaries(plan: Plan): Promise<Dictionaries> {
  const dictionaries: Dictionaries = new Map();
  for (const study of plan.studies) {
    if (study.data === undefined) continue;
    const { variables } = needsOf(studyUsage(plan, study));
    // A fault in a file is reported when the study answers, with what else is wrong there.
    const survey = await surveyColumns(study.data, variables, study.read).catch(() => undefined);
    if (survey) dictionaries.set(study.name, dictionaryOf(survey, variables, 1));
  }
  return dictionaries;
}
