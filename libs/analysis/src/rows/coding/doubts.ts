// What may be miscoded in the internal file. Each could also be meant, so it warns, and says how to confirm.
import { isSlip, Problems } from '#common';
import type { Doubt, Frame, Usage } from '#formula';
import type { Plan } from '#protocol';
import { countLevels, labelOf, quoted } from '#tables';
import { checkRange, declaredRange, numericVariables } from './expectations.js';
import { strayIn } from './stray-values.js';

const SEE_CHECK = '`tributary check` shows it.';
const CENSORING = /(?:^|[^a-z])(?:is_?)?(?:cnsr|cens|censor(?:ed|ing)?|alive)(?:[^a-z]|fl|$)/;

function strays(plan: Plan, frame: Frame, usage: Usage): Doubt[] {
  const problems = new Problems();
  const doubts = numericVariables(frame, usage).flatMap(([name, values]): Doubt[] => {
    const range = declaredRange(plan, name);
    if (range) problems.attempt(() => checkRange(name, values, range, frame));
    const stray = range ? undefined : strayIn(values);
    if (!stray) return [];
    const shown = stray.values.slice(0, 6).map(labelOf).join(', ');
    const remedy = `Correct it; if it stands for no value, list it under \`variables.${name}.missing\`; if it is real, declare \`variables.${name}.range\`.`;
    const place = frame.describeRow(values.indexOf(stray.values[0]));
    const message = `${name} holds ${stray.areCodes ? shown : 'a value'}, far from its other values. ${remedy}`;
    if (stray.areCodes) return [{ code: 'stray-values', message }];
    const detail = `${place}: ${name} holds ${shown}, far from its other values (${stray.rest.map(labelOf).join(' to ')}). ${remedy}`;
    return [{ code: 'stray-values', message: `${message} ${SEE_CHECK}`, detail }];
  });
  problems.throwIfAny();
  return doubts;
}

function misspellings({ variables }: Plan, frame: Frame): Doubt[] {
  return frame.readings.flatMap(({ name }) => {
    const column = frame.undeclaredFactors.get(name) ?? frame.column(name);
    const isDeclared = Object.hasOwn(variables, name) && variables[name].levels;
    if (column.type !== 'factor' || isDeclared || !frame.coding.variables.some((one) => one.name === name)) return [];
    const counts = countLevels(column);
    const common = column.labels.filter((_, level) => counts[level] >= 10).slice(0, 100);
    if (column.labels.length > 1000) return [];
    return column.labels.flatMap((label, level): Doubt[] => {
      if (counts[level] === 0 || counts[level] > Math.max(2, frame.n / 50)) return [];
      const isInitial = (of: string): boolean =>
        /^\p{L}$/u.test(label) &&
        /^\p{L}{2}/u.test(of) &&
        !/^[IVX]+[A-D]?$/.test(of) &&
        of[0].toLowerCase() === label.toLowerCase() &&
        common.every(({ length }) => length > 1);
      const meant = common.find(
        (other) =>
          counts[column.labels.indexOf(other)] >= 5 * counts[level] && (isSlip(label, other) || isInitial(other)),
      );
      if (meant === undefined) return [];
      const finding = `one slip from ${quoted(meant)}, and it counts as something else. Correct it, or confirm it by declaring \`variables.${name}.levels\`.`;
      const place = frame.describeRow(column.codes.indexOf(level));
      const message = `${name} has a rare label that is ${finding} ${SEE_CHECK}`;
      return [
        { code: 'misspelt-label', message, detail: `${place}: ${name} is ${quoted(label)}, which is ${finding}` },
      ];
    });
  });
}

function censoringFlag({ outcome }: Usage, frame: Frame): Doubt[] {
  if (outcome.kind !== 'survival') return [];
  const [name] = outcome.status.variables;
  const isTakenAsEvent = /^(?:`[^`]+`|[^\s()!]+)(?: == (?:1|TRUE))?$/.test(outcome.status.text);
  const isConfirmed = frame.coding.variables.some((one) => one.name === name && one.event);
  if (!isTakenAsEvent || isConfirmed || !CENSORING.test(name.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase()))
    return [];
  const message = `The status ${name} counts 1 as an event, but by its name 1 may mean censored, as CDISC's CNSR does. If so, write ${name} == 0 in Surv(). Otherwise confirm it with \`variables.${name}.event: 1\`.`;
  return [{ code: 'censoring-flag', message }];
}

export function timeAsStatus({ outcome }: Pick<Usage, 'outcome'>): Doubt[] {
  if (outcome.kind !== 'survival') return [];
  const [name, another] = new Set([...outcome.time.variables, ...outcome.status.variables]);
  // Surv(pmin(t, 5), t <= 5) ends a complete follow-up at 5.
  const isCutShort = /\b(?:pmin|ifelse)\(/.test(outcome.time.text);
  if (another || isCutShort || outcome.status.variables.length === 0) return [];
  const message = `${outcome.text} takes both the time and the status from ${name}, so who has an event depends only on how long they were followed. Name the column that says whether the event happened.`;
  return [{ code: 'time-as-status', message }];
}

function datesAsTerms({ formulas }: Usage, frame: Frame): Doubt[] {
  const parts = new Set(
    formulas.flatMap(({ parts: own }) => own.flatMap(({ node }) => (node.kind === 'name' ? node.name : []))),
  );
  return [...parts]
    .filter((name) => frame.column(name).type === 'date')
    .map((name) => ({
      code: 'date-as-term',
      message: `${name} holds dates, so its coefficient is for one day, as in R. If that is meant, write as.numeric(${name}). Otherwise subtract another date, or write factor(${name}).`,
    }));
}

/** It also refuses a value outside its declared range. */
export function codingDoubts(plan: Plan, frame: Frame, usage: Usage): Doubt[] {
  return [
    ...strays(plan, frame, usage),
    ...misspellings(plan, frame),
    ...censoringFlag(usage, frame),
    ...(frame.earlier ? [] : timeAsStatus(usage)),
    ...datesAsTerms(usage, frame),
  ];
}
