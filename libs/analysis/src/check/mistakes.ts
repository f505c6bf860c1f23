// What is wrong with a plan that is submitted to a coordinator, told to someone who may not see the rows. A fault of the
// file itself is not among it: that can be mended without a new version of the plan, and a run says what it is.
import { InputError } from '#common';
import { MODEL_TRAITS, type Plan } from '#protocol';
import type { Dictionaries } from '../consortium/open.js';
import { dictionaryOf, readHeader, surveyColumns } from '../rows/dictionary.js';
import { planUsage, variablesOf } from '../studies/questions.js';
import { checkPlan, type CheckReport } from './check.js';

type Mistake = CheckReport['problems'][number];

const FEWEST_IN_A_LEVEL = 5;

/** In place of a message about one row. Each is given the variable, the labels that many rows have, and the model's name. */
const ABOUT_A_ROW: Record<string, (name: string, labels: string, model: string) => string> = {
  'undeclared-level': (name, labels) =>
    `${name} has a value that its \`levels\` lack${labels}. Add it to them; if it stands for no value, to \`missing\`.`,
  'outcome-not-count': (name, _, model) =>
    `A ${model} model needs counts (0, 1, 2, …), and ${name} holds other numbers. For a measurement, set \`model: linear\`.`,
  'outcome-not-binary': (name, labels) =>
    `The outcome ${name} must be 0/1 or true/false, and it is not${labels}. Say which value is the event, as in \`variables: { ${name}: { event: … } }\`, or choose another model.`,
  'not-a-condition': (name) => `${name} is not true or false in every row. Write a comparison, such as ${name} > 0.`,
  'outside-range': (name) =>
    `${name} has a value outside its \`range\`. Widen that; if the value is a code, list it under \`missing\`.`,
  'outside-breaks': (name) => `Some rows lie outside the breaks of ${name}. Start them at -Inf and end them at Inf.`,
  'log-not-positive': (name) =>
    `${name} takes the log of zero or less in some row. Choose another term, or list that value under \`missing\`.`,
  'sqrt-negative': (name) => `${name} takes the root of a negative number in some row. Choose another term.`,
  'copy-id-repeated': (name) => `${name} repeats within a copy. \`imputation.id\` must tell one copy's rows apart.`,
  'overlap-claimed-twice': () => 'Some row meets the `overlap` of two studies. Give each a condition of its own.',
};

/** Faults of the plan that stop its data from being read and coded. */
const WHILE_READING = new Set(
  `unknown-variable unknown-level empty-subset event-not-found misplaced-event misplaced-competing order-needed
  factor-as-number text-as-number date-as-number not-a-date data-dependent-term too-few-values too-many-levels
  invalid-formula unknown-sheet too-few-copies unequal-copies stacked-copies copy-column-in-use nothing-observed
  too-few-observed too-many-levels-to-impute imputation-with-subset imputation-with-sampling imputation-with-person`.split(
    /\s+/,
  ),
);

/** A message with only those quoted texts and numbers that are `known`. A digit alone is nobody's. */
function scrubbed(message: string, isKnown: (text: string) => boolean): string {
  return message
    .replace(/"(.*?)"(?=[\s.,:;?)]|$)|(?<![\w.])\d[\d.]*\d(?:e[-+]?\d+)?/gs, (whole, text = whole) =>
      isKnown(text) ? whole : '…',
    )
    .replace(/…(?:, …)+/g, '…')
    .replace(/, …\.(?= [A-Z])| Did you mean …\?/g, (whole) => (whole.startsWith(',') ? '.' : ''));
}

/** The file's column names, and by variable the labels that many rows have. */
async function commonKnowledge(plan: Plan, path: string): Promise<{ header: string[]; labels: Map<string, string[]> }> {
  try {
    const names = variablesOf(planUsage(plan));
    const header = await readHeader(path, plan.read);
    const entries = dictionaryOf(await surveyColumns(path, names, plan.read), names, FEWEST_IN_A_LEVEL);
    return {
      // A row that has none of the plan's names may be a patient's, and no header.
      header: names.some((name) => header.includes(name)) ? header : [],
      labels: new Map(entries.map(({ name, levels = [] }) => [name, levels])),
    };
  } catch (error) {
    if (error instanceof InputError) return { header: [], labels: new Map() };
    throw error;
  }
}

/** `path` is that of the plan's data set. Without one, the plan is held against the sites' `dictionaries`. */
export async function mistakesIn(job: { plan: Plan; path?: string; dictionaries?: Dictionaries }): Promise<Mistake[]> {
  const { plan, path, dictionaries } = job;
  const { problems, data } = await checkPlan(Promise.resolve({ ...plan, data: path }), undefined, dictionaries);
  if (path === undefined || problems.length === 0) return problems;
  const { header, labels } = await commonKnowledge(plan, path);
  const written = JSON.stringify(plan).replaceAll('\\"', '"');
  const numbers = new Set(written.match(/\d[\d.]*\d/g));
  const common = [...header, ...[...labels.values()].flat(), '(Intercept)', 'TRUE'];
  const isWritten = (text: string): boolean => (/^[\d.]+$/.test(text) ? numbers.has(text) : written.includes(text));
  // A term is the plan's own words, and then a label.
  const isTerm = (text: string): boolean =>
    text
      .split(':')
      .every(
        (part) => isWritten(part) || common.some((end) => part.endsWith(end) && isWritten(part.slice(0, -end.length))),
      );
  return problems.flatMap(({ code, variable, message: whole }) => {
    const message = whole.replaceAll(path, `the data set ${plan.data}`).replace(/^the/, 'The');
    const isAboutRow = /, (?:row|line) \d+\b/.test(message);
    if (!isAboutRow && (data || WHILE_READING.has(code))) return { code, variable, message: scrubbed(message, isTerm) };
    if (!isAboutRow || !Object.hasOwn(ABOUT_A_ROW, code) || variable === undefined) return [];
    const own = labels.get(variable) ?? [];
    const listed = own.length > 0 ? ` (its common values are ${own.map((label) => `"${label}"`).join(', ')})` : '';
    return { code, variable, message: ABOUT_A_ROW[code](variable, listed, MODEL_TRAITS[plan.model].name) };
  });
}
