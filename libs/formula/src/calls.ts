// The functions that a formula may call, and how R matches their arguments.
import { childrenOf, deparse, invalid, unsupported, type Call, type Node } from './syntax.js';

export interface Signature {
  /** R's names, in R's order. A `?` marks one that may be left out, and a `=` one that is the same for every row. */
  parameters: string;
  /** `constant`: the same for every row. `basis`: several columns. `special`: no value, but a part of a formula. */
  gives: 'value' | 'factor' | 'constant' | 'basis' | 'special';
}

const of = (gives: Signature['gives'], parameters: Record<string, string>): [string, Signature][] =>
  Object.entries(parameters).map(([name, own]) => [name, { parameters: own, gives }]);
const unary = 'I sqrt exp abs log2 log10 log1p as.numeric as.integer as.Date'.split(' ');

const SIGNATURES = new Map([
  ...of('value', {
    ...Object.fromEntries(unary.map((name) => [name, 'x'])),
    log: 'x base?',
    pmin: '...',
    pmax: '...',
    scale: 'x center=? scale=?',
    difftime: 'time1 time2 units=?',
  }),
  ...of('factor', {
    factor: 'x levels=? labels=?',
    'as.factor': 'x',
    relevel: 'x ref=',
    cut: 'x breaks= labels=? include.lowest=? right=? dig.lab=?',
    // It gives numbers, unless its branches are labels.
    ifelse: 'test yes no',
  }),
  ...of('constant', {
    c: '...',
    seq: 'from= to= by=?',
    mean: 'x na.rm=?',
    sd: 'x na.rm=?',
    median: 'x na.rm=?',
    quantile: 'x probs=? na.rm=?',
  }),
  ...of('basis', { ns: 'x df=? knots=? intercept=? Boundary.knots=?', poly: 'x degree=? raw=?' }),
  ...of('special', {
    Surv: 'time time2? event? type=?',
    offset: 'object',
    strata: '...',
    cluster: 'x',
    subgroup: 'x',
    'is.na': 'x',
  }),
]);

const USE_SPLINE = 'Use ns(x, df = 3), a natural cubic spline.';
const USE_FACTOR = 'Use factor(), or declare `levels` under `variables`; the first is the reference.';
const REMEDIES = new Map([
  ...['ordered', 'C'].map((name) => [name, USE_FACTOR] as const),
  ...['bs', 'rcs', 's', 'pspline'].map((name) => [name, USE_SPLINE] as const),
  ['cbind', 'Give one row for each person.'],
  ['surv', 'Write Surv().'],
]);

export function signatureOf(name: string): Signature {
  const signature = SIGNATURES.get(name);
  if (signature) return signature;
  const usual = 'The plan page lists the functions; for any other, add the column to the data.';
  throw unsupported(`The function ${name}()`, REMEDIES.get(name) ?? usual);
}

export const gives = (node: Node, kind: Signature['gives']): node is Call =>
  node.kind === 'call' && signatureOf(node.name).gives === kind;

const bare = (parameter: string): string => parameter.replace(/[=?]+$/, '');

/** By parameter: first by name or the start of one, then by position. */
export function argumentsOf(call: Call): Record<string, Node | undefined> & { x: Node } {
  const parameters = signatureOf(call.name).parameters.split(' ');
  const free = parameters.map(bare);
  const matched: Record<string, Node> = {};
  call.names?.forEach((name, k) => {
    if (name === undefined) return;
    const candidates = free.includes(name) ? [name] : free.filter((parameter) => parameter.startsWith(name));
    if (candidates.length !== 1) {
      const remedy = free[0] === '...' ? 'Leave it out.' : `It takes ${parameters.map(bare).join(', ')}, each once.`;
      throw unsupported(`The argument ${name} of ${call.name}()`, remedy);
    }
    matched[free.splice(free.indexOf(candidates[0]), 1)[0]] = call.args[k];
  });
  if (free[0] === '...') return { x: call.args[0] };
  for (const argument of call.args.filter((_, k) => call.names?.[k] === undefined)) {
    if (free.length === 0) throw invalid(`${deparse(call)} has too many arguments.`);
    matched[free.shift() as string] = argument;
  }
  const absent = parameters.find((parameter) => !parameter.endsWith('?') && !matched[bare(parameter)]);
  if (absent) throw invalid(`${deparse(call)} needs its argument ${bare(absent)}.`);
  return { x: matched[bare(parameters[0])], ...matched };
}

/** Those of a node's children that have a value in each row. */
export function operandsOf(node: Node): Node[] {
  if (node.kind !== 'call') return childrenOf(node);
  const { parameters } = signatureOf(node.name);
  if (gives(node, 'constant')) return [];
  const given = argumentsOf(node as Call);
  if (parameters === '...') return (node as Call).args;
  return parameters.split(' ').flatMap((parameter) => (parameter.includes('=') ? [] : (given[bare(parameter)] ?? [])));
}

/** Whether a call takes numbers from the internal rows, as `scale(age)` does their mean. */
export function isLearnt(node: Node): node is Call {
  if (node.kind !== 'call') return false;
  const given = argumentsOf(node);
  const isFlag = (argument: Node | undefined, value: boolean): boolean =>
    argument?.kind === 'literal' && argument.value === value;
  switch (node.name) {
    case 'scale':
      return [given.center, given.scale].some((argument) => !argument || isFlag(argument, true));
    case 'cut':
      return given.breaks?.kind === 'literal';
    case 'ns':
      return !given['Boundary.knots'] || (!given.knots && given.df !== undefined);
    case 'poly':
      return !isFlag(given.raw, true);
    default:
      return ['mean', 'sd', 'median', 'quantile'].includes(node.name);
  }
}
