import { InputError, suggestion } from '#common';
import { adaptive } from './adaptive.js';
import { closeTimes } from './close-times.js';
import { combinations } from './combinations.js';
import { consortium, smallSites } from './consortium.js';
import { designs, predictions } from './designs.js';
import { costOfRandom, differingPopulations } from './differing.js';
import { extensions } from './extensions.js';
import { forecasts } from './forecast.js';
import { imputation } from './imputation.js';
import { effects, outcomes } from './outcomes.js';
import { linear, logistic } from './paper-regression.js';
import { survival, survivalScaled } from './paper-survival.js';

const PAPER = { linear, logistic, survival, 'survival-scaled': survivalScaled };
export const TABLES = {
  ...PAPER,
  extensions,
  adaptive,
  combinations,
  'close-times': closeTimes,
  differing: differingPopulations,
  'random-cost': costOfRandom,
  designs,
  predictions,
  effects,
  outcomes,
  forecast: forecasts,
  consortium,
  'small-sites': smallSites,
  imputation,
};
export type TableName = keyof typeof TABLES;

const GROUPS = new Map([
  ['all', Object.keys(TABLES)],
  ['paper', Object.keys(PAPER)],
]);

/** The tables that some names of tables or of groups stand for, each once. */
export function tablesNamed(names: string[]): TableName[] {
  const tables = names.flatMap((name) => GROUPS.get(name) ?? [name]);
  const unknown = tables.find((name) => !Object.hasOwn(TABLES, name));
  if (unknown === undefined) return [...new Set(tables as TableName[])];
  const advice = suggestion(unknown, [...GROUPS.keys(), ...Object.keys(TABLES)]);
  throw new InputError('unknown-table', `There is no table "${unknown}". ${advice}`);
}
