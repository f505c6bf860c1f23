import type { z } from 'zod';
import { nearest, suggestion } from '#common';

export type PlanPath = readonly PropertyKey[];

/** One thing that is wrong with a plan, and where. */
export interface PlanFault {
  path: PlanPath;
  message: string;
  code: string;
}

type Issue = z.core.$ZodIssue;
type Schema = z.core.$ZodType;

const KINDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'keys and values',
  record: 'keys and values',
};

/** Names that other tools have for our keys. */
const SYNONYMS = new Map(
  Object.entries({
    family: 'model',
    file: 'data',
    path: 'data',
    sites: 'studies',
    sep: 'delimiter',
    dec: 'decimal',
    na: 'missing',
    reference: 'levels',
    ref: 'reference',
    pvalue: 'p',
    hr: 'ratio',
    or: 'ratio',
    rr: 'ratio',
    coefficients: 'estimates',
    vcov: 'covariance',
  }),
);

/** A path as in `studies[0].models[1].formula`. */
export function describePath(path: PlanPath, whole = 'the plan'): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return path.length === 0 ? whole : `\`${steps.join('').replace(/^\./, '')}\``;
}

function describeValue(value: unknown): string {
  if (typeof value === 'string') return `"${value.slice(0, 60)}"`;
  if (value === null) return 'empty';
  if (typeof value === 'object') return KINDS[Array.isArray(value) ? 'array' : 'object'];
  return typeof value === 'function' ? 'a function' : String(value);
}

function valueAt(input: unknown, path: PlanPath): unknown {
  return path.reduce((value, step) => (value as Record<PropertyKey, unknown> | undefined)?.[step], input);
}

/** The keys that the schema allows at a path. */
function keysAt(schema: Schema | undefined, path: PlanPath): string[] {
  const def = (schema as z.core.$ZodTypes | undefined)?._zod.def;
  const [step, ...rest] = path;
  switch (def?.type) {
    case 'object':
      return step === undefined ? Object.keys(def.shape) : keysAt(def.shape[String(step)], rest);
    case 'array':
      return typeof step === 'number' ? keysAt(def.element, rest) : [];
    case 'record':
      return typeof step === 'string' ? keysAt(def.valueType, rest) : [];
    case 'union':
      return def.options.flatMap((option) => keysAt(option, path));
    case 'optional':
    case 'default':
      return keysAt(def.innerType, path);
    case 'pipe':
      return [...keysAt(def.in, path), ...keysAt(def.out, path)];
    default:
      return [];
  }
}

function unknownKey(key: string, path: PlanPath, known: string[], value: unknown): PlanFault & { meant?: string } {
  const synonym = SYNONYMS.get(key.toLowerCase());
  const meant = synonym && known.includes(synonym) ? synonym : nearest(key, known);
  const advice =
    value === null && !meant
      ? 'Inside { }, a comma ends a value: put quotes around a value that has one.'
      : suggestion(meant ?? key, known);
  const place = path.length > 0 ? ` in ${describePath(path)}` : '';
  return { path: [...path, key], code: 'unknown-key', message: `unknown key "${key}"${place}. ${advice}`, meant };
}

/** What a branch of a union wanted, if the value is not even of that kind. */
function wantedKind([issue]: Issue[]): string[] | undefined {
  if (issue.path.length > 0) return undefined;
  if (issue.code === 'invalid_type') return [KINDS[issue.expected] ?? issue.expected];
  if (issue.code === 'invalid_value') return issue.values.map(describeValue);
  if (issue.code !== 'invalid_union') return undefined;
  const kinds = issue.errors.map(wantedKind);
  return kinds.includes(undefined) ? undefined : (kinds.flat() as string[]);
}

function complaint(issue: Issue, value: unknown): string {
  if (value === undefined) return 'is missing';
  if (issue.message !== '') return issue.message;
  const kinds = [...new Set(wantedKind([{ ...issue, path: [] }]))];
  if (kinds.length > 0) {
    // Except in a label, text is allowed beside a number only so that a figure can be pasted.
    const isFigure = kinds.some((kind) => kind.endsWith('number')) && !kinds.includes(KINDS.boolean);
    const shown = kinds.filter((kind) => kind !== 'text' || !isFigure);
    const words = issue.code === 'invalid_value' ? issue.values.map(String) : [];
    const near = typeof value === 'string' ? nearest(value, words) : undefined;
    const fault = `must be ${shown.join(', ').replace(/, ([^,]*|",")$/, ' or $1')}, not ${describeValue(value)}`;
    return near ? `${fault}. Did you mean "${near}"?` : fault;
  }
  if (issue.code === 'too_small') {
    if (issue.origin === 'string' || issue.origin === 'array') return 'cannot be empty';
    return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}, not ${value}`;
  }
  if (issue.code !== 'too_big') return 'is not valid';
  const unit = typeof value === 'number' ? '' : typeof value === 'string' ? ' characters' : ' entries';
  return `is past the limit of ${issue.maximum}${unit}`;
}

/** Zod's issues in plain words. They must come with an empty message unless the schema gives its own. */
function faultsOf(issues: Issue[], schema: Schema, input: unknown, whole: string, base: PlanPath = []): PlanFault[] {
  const meant = new Set<string>();
  const faults = issues.flatMap((issue): PlanFault[] => {
    const path = [...base, ...issue.path];
    if (issue.code === 'unrecognized_keys') {
      const known = keysAt(schema, path).filter((key) => key !== '$schema');
      const unknown = issue.keys.map((key) => unknownKey(key, path, known, valueAt(input, [...path, key])));
      for (const fault of unknown) if (fault.meant) meant.add(describePath([...path, fault.meant]));
      return unknown;
    }
    const closest = issue.code === 'invalid_union' && issue.errors.find((branch) => !wantedKind(branch));
    if (closest) return faultsOf(closest, schema, input, whole, path);
    const message = `${describePath(path, whole)} ${complaint(issue, valueAt(input, path))}`;
    return [{ path, code: 'invalid-plan', message: message.endsWith('?') ? message : `${message}.` }];
  });
  // A misspelt key is one problem, though the right key is missing too.
  return faults.filter(({ path }) => !meant.has(describePath(path)) || valueAt(input, path) !== undefined);
}

/** Why a schema refuses some input, in plain words. `whole` names the input, as in "the plan". */
export function faultsIn(schema: z.ZodType, input: unknown, whole: string): PlanFault[] {
  return faultsOf(schema.safeParse(input, { error: () => '' }).error?.issues ?? [], schema, input, whole);
}
