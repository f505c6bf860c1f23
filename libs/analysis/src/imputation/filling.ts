// Two ways to fill one study's gaps: by chained equations, and from copies that are stacked in its file.
import { InputError, Problems } from '#common';
import { ChainedEquations, Random } from '#estimation';
import { needsOf, parseCriteria, select, type Copies, type Doubt, type Frame, type Usage } from '#formula';
import { IMPUTATION_DEFAULTS, type Imputation } from '#protocol';
import type { Column, Table } from '#tables';
import { Rows } from '../rows/rows.js';
import { keysOf } from '../rows/sampling.js';
import { countOf, gapsIn, inFrame } from './gaps.js';
import { regressionsOf } from './regressions.js';
import type { Stack } from './stacked.js';

/** Some columns of a table, filled. */
export interface Filled {
  columns: Map<string, Column>;
  describeRow?: Table['describeRow'];
}

export interface Filling extends Omit<Copies, 'frame'> {
  warnings: Doubt[];
  fill(copy: number): Filled;
}

const columnOf = ({ readings }: Table, name: string): Column =>
  (readings.find((reading) => reading.name === name) as Table['readings'][number]).column;

const criteriaVariables = ({ subset }: Usage): string[] =>
  subset?.conditions.flatMap(parseCriteria).flatMap(({ variables }) => variables) ?? [];

function nothingObserved({ source }: Table, name: string): InputError {
  const message = `${source}: ${name} has no observed value in the rows in use, and a variable that was not measured cannot be imputed. Leave it out.`;
  return new InputError('nothing-observed', message, { variable: name });
}

/** Nothing where the copies are all alike. */
export function stackedFilling(
  file: Table,
  { observed, copies, isInferred }: Stack,
  usage: Usage,
): Filling | undefined {
  const gaps = new Map<string, Uint8Array>();
  for (const { name, column, missing } of observed.readings) {
    if (missing === 0) continue;
    if (missing === observed.rowCount && !isInferred) throw nothingObserved(file, name);
    const left = gapsIn(select(columnOf(file, name), copies[0]));
    const own = gapsIn(column).map((gap, row) => gap - left[row]);
    if (own.includes(1)) gaps.set(name, own);
  }
  const refuse = (key: string, names: string[], remedy: string): void => {
    const variable = names.find((name) => gaps.has(name));
    if (variable === undefined) return;
    const message = `${file.source}: ${variable} has imputed values, but \`${key}\` uses it, and must be the same in every copy. ${remedy}`;
    throw new InputError(`imputation-with-${key}`, message, { variable });
  };
  refuse('subset', criteriaVariables(usage), 'Choose the rows before imputing.');
  refuse('sampling', Object.values(usage.sampling ?? {}), 'Impute without changing that column.');
  const outcome = usage.outcome.variables.filter((name) => gaps.has(name));
  const message = `The copies hold imputed values of the outcome (${outcome.join(', ')}), and those rows are analysed. They add information only if the imputation knew more than the model does.`;
  if (gaps.size === 0) return undefined;
  return {
    count: copies.length,
    gaps,
    isInferred,
    warnings: outcome.length > 0 ? [{ code: 'imputed-outcome', message }] : [],
    fill: (copy) => ({
      columns: new Map([...gaps.keys()].map((name) => [name, select(columnOf(file, name), copies[copy])])),
      describeRow: (row) => file.describeRow(copies[copy][row]),
    }),
  };
}

/** With the first observed value in each gap, so that the rows can be coded before they are imputed. */
function withStandIn(column: Column, gaps: Uint8Array, donor: number): Column {
  const donors = new Int32Array(gaps.length);
  for (let row = 0; row < donors.length; row++) donors[row] = gaps[row] ? donor : row;
  return select(column, donors);
}

function requireOneRowEach(rows: Rows): void {
  const { frame, usage, sample } = rows;
  const { person } = usage.sampling ?? {};
  const hasSeveral =
    person === undefined ? sample && rows.hasIntervals : new Set(keysOf(frame.column(person))).size < frame.n;
  if (!hasSeveral) return;
  const message = `${frame.source} has several rows for one person, and \`imputation\` would give each of them its own value. Impute with one row to a person, split the copies afterwards, and read them with \`imputation.column\`.`;
  throw new InputError('imputation-with-person', message, { variable: person });
}

function subsetWarnings({ excluded = [] }: Frame): Doubt[] {
  return excluded
    .filter(({ unknown, condition }) => unknown > 0 && !condition.includes('is.na('))
    .map(({ condition }) => ({
      code: 'subset-not-imputed',
      message: `Rows in which the subset's ${condition} is unknown were left out before imputing, and the imputation does not make up for them.`,
    }));
}

/** A chain forgets its start slowly where much of a variable is missing, or where many rows lack two variables at once. */
function passesFor(gaps: Uint8Array[]): number {
  if (gaps.length === 1) return 1;
  const n = gaps[0].length;
  const lacking = new Uint16Array(n);
  let several = 0;
  for (const own of gaps) for (let row = 0; row < n; row++) if (own[row] && ++lacking[row] === 2) several++;
  return several < 0.05 * n && gaps.every((own) => countOf(own) < 0.3 * n) ? 5 : 10;
}

/** Gives a frame of the table's rows with some columns filled. Its `fill` is told the eligible rows. */
export type Framer = (fill: (eligible?: Int32Array) => Filled) => Frame;

/** Nothing where the rows in use have no gap. A row that lacks its outcome, or its place in the sample, is not in use. */
export function chainedFilling(
  table: Table,
  usage: Usage,
  imputation: Imputation,
  framer: Framer,
): Filling | undefined {
  const { copies, seed, auxiliary = [] } = { ...IMPUTATION_DEFAULTS, ...imputation };
  const sampling = Object.values(usage.sampling ?? {});
  const covariates = needsOf(usage).variables.filter((name) => !usage.outcome.variables.includes(name));
  const helpers = [...new Set([...covariates, ...auxiliary])]
    .filter((name) => !usage.outcome.variables.includes(name))
    .sort();
  const gaps = new Map<string, Uint8Array>();
  const standIns = new Map<string, Column>();
  const start = framer((eligible) => {
    const isUsed = new Uint8Array(table.rowCount).fill(eligible ? 0 : 1);
    eligible?.forEach((row) => (isUsed[row] = 1));
    for (const name of [...usage.outcome.variables, ...sampling]) {
      const lacking = gapsIn(columnOf(table, name));
      for (let row = 0; row < isUsed.length; row++) isUsed[row] &= 1 - lacking[row];
    }
    const problems = new Problems();
    for (const name of helpers.filter((one) => !sampling.includes(one))) {
      const column = columnOf(table, name);
      const own = gapsIn(column);
      const donor = own.findIndex((gap, row) => isUsed[row] > gap);
      if (donor < 0 && isUsed.includes(1)) {
        problems.add(nothingObserved(table, name));
      }
      if (donor < 0 || !own.includes(1)) continue;
      gaps.set(name, own);
      standIns.set(name, withStandIn(column, own, donor));
    }
    problems.throwIfAny();
    return { columns: standIns };
  });

  const ownGaps = new Map(
    [...gaps].map(([name, own]) => [name, inFrame(own, start)] as const).filter(([, own]) => countOf(own) > 0),
  );
  const names = [...ownGaps.keys()];
  const imputed = names.filter((name) => covariates.includes(name));
  if (imputed.length === 0) return undefined;
  const rows = new Rows(start, usage, 'breslow', true);
  requireOneRowEach(rows);
  const { places } = start;
  const { weights, strata } = usage.sampling ?? {};
  const columns = [...helpers, ...[weights, strata].filter((name) => name !== undefined)].map(
    (name): [string, Column] => {
      if (covariates.includes(name)) return [name, start.column(name)];
      const column = standIns.get(name) ?? columnOf(table, name);
      return [name, places ? select(column, places) : column];
    },
  );
  const { variables, predictors, methods, warnings } = regressionsOf(rows, new Map(columns), ownGaps);
  const iterations = imputation.iterations ?? passesFor([...ownGaps.values()]);
  const chain = new ChainedEquations(variables, predictors);
  const sources = new Int32Array(table.rowCount).map((_, row) => row);
  return {
    count: copies,
    iterations,
    gaps: new Map(imputed.map((name) => [name, gaps.get(name) as Uint8Array])),
    methods: new Map(names.map((name, j) => [name, methods[j]])),
    warnings: [...warnings, ...subsetWarnings(start)],
    fill(copy) {
      const donors = chain.run(new Random('imputation', seed, copy), iterations);
      const filled = imputed.map((name): [string, Column] => {
        const own = donors[names.indexOf(name)];
        if (places) for (let row = 0; row < own.length; row++) sources[places[row]] = places[own[row]];
        return [name, select(columnOf(table, name), places ? sources : own)];
      });
      return { columns: new Map(filled) };
    },
  };
}
