import { existsSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, relative } from 'node:path';
import { dictionaryOf, readHeader, reportColumn, surveyColumns } from '#analysis';
import { InputError, suggestion } from '#common';
import { MODEL_NAMES } from '#protocol';
import { terminalProgress } from '../progress.js';
import { plainText } from '../terminal.js';
import { guessModel, type Column, type Wishes } from './guess.js';
import { blankPlan, internalPlan, sitesPlan, type DataFile } from './plan-text.js';

interface Options extends Wishes {
  sheet?: string;
  out?: string;
}

async function surveyed(data: string, { out, sheet }: Options): Promise<DataFile> {
  const onProgress = terminalProgress();
  const names = await readHeader(data, { sheet });
  const survey = await surveyColumns(data, names, { sheet, onProgress }).finally(onProgress.clear);
  const columns = dictionaryOf(survey, names, 1).map((entry): Column => {
    const reading = survey.readings.find(({ name }) => name === entry.name);
    return { ...entry, report: reading && reportColumn(reading), fault: survey.faults.get(entry.name)?.message };
  });
  return { path: out === undefined || isAbsolute(data) ? data : relative(dirname(out), data), sheet, columns };
}

/** The columns of the widest file, each with the levels that it has in any. */
function sharedColumns(files: DataFile[]): Column[] {
  const widest = files.reduce((most, next) => (next.columns.length > most.columns.length ? next : most));
  return widest.columns.map((column) => {
    const lists = files.flatMap(({ columns }) => columns.filter(({ name }) => name === column.name));
    // A label that is the same in all of a file's rows, such as the site's name, is no covariate there.
    if (column.levels?.length === 1) return column;
    const levels = [...new Set([column, ...lists].flatMap((own) => own.levels ?? []))];
    return { ...column, levels: lists.every((own) => own.levels) ? levels : undefined };
  });
}

function planText(files: DataFile[], options: Options): string {
  if (files.length === 0) return blankPlan(options);
  const [first] = files;
  if (files.length === 1) return internalPlan(first, guessModel(first.path, first.columns, options), options);
  const columns = sharedColumns(files);
  return sitesPlan(files, columns, guessModel('The file with the most columns', columns, options), options);
}

export async function init(paths: string[], options: Options): Promise<void> {
  const { out, sheet, model } = options;
  if (model !== undefined && !MODEL_NAMES.includes(model)) {
    throw new InputError('unknown-model', `There is no model "${model}". ${suggestion(model, MODEL_NAMES)}`);
  }
  if (out !== undefined && existsSync(out)) {
    throw new InputError('file-exists', `${out} exists, and is left as it is. Give --out a new name.`);
  }
  if (sheet !== undefined && paths.length === 0) throw new InputError('no-data', '--sheet needs a workbook to read.');
  const files: DataFile[] = [];
  for (const path of new Set(paths)) files.push(await surveyed(path, options));
  const text = planText(files, options);
  if (out === undefined) return void process.stdout.write(text);
  writeFileSync(out, text, { flag: 'wx' });
  console.error(`Wrote ${plainText(out)}. Edit it, then run: tributary check ${plainText(out)}`);
}
