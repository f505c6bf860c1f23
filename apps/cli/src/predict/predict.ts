import { once } from 'node:events';
import { predictEach, type PatientPrediction, type PredictionStream, type PredictOptions } from '#analysis';
import { textCell } from '#report';
import { terminalProgress } from '../progress.js';
import { printWarnings } from './warnings.js';
import type { ModelOptions } from './options.js';

const LIMITS = ['estimate', 'lower', 'upper'] as const;
const CHUNK = 1 << 16;

function* csvLines({ predictions }: PredictionStream, { id, time, timeColumn }: PredictOptions): Generator<string> {
  const about: [heading: string, cell: (own: PatientPrediction) => string | number][] = [['row', ({ row }) => row]];
  // Text stands first, where a spreadsheet keeps it one cell.
  if (id !== undefined) about.unshift([textCell(id), (own) => textCell(own.id ?? '')]);
  if (time ?? timeColumn) about.push(['time', (own) => own.time ?? '']);
  let isFirst = true;
  for (const own of predictions) {
    if (isFirst) {
      if (own.atLeast !== undefined) about.push(['at_least', ({ atLeast = '' }) => textCell(atLeast)]);
      yield `${[...about.map(([heading]) => heading), ...LIMITS, ...LIMITS.map((limit) => `internal_${limit}`)].join()}\n`;
      isFirst = false;
    }
    const numbers = [own, own.internal].flatMap((fit) => LIMITS.map((limit) => fit?.[limit] ?? ''));
    yield `${[...about.map(([, cell]) => cell(own)), ...numbers].join()}\n`;
  }
}

/** A patient to a line, so that no table is too long for a string. */
function* jsonLines({ predictions, warnings, ...about }: PredictionStream): Generator<string> {
  let before = `${JSON.stringify(about).slice(0, -1)},"predictions":[`;
  for (const own of predictions) {
    yield `${before}\n${JSON.stringify(own)}`;
    before = ',';
  }
  yield `\n],"warnings":${JSON.stringify(warnings())}}\n`;
}

export async function printPredictions(
  result: string,
  data: string,
  options: ModelOptions & PredictOptions,
): Promise<void> {
  const onProgress = terminalProgress();
  const stream = await predictEach(result, data, { ...options, onProgress }).finally(onProgress.clear);
  let text = '';
  for (const line of options.json ? jsonLines(stream) : csvLines(stream, options)) {
    text += line;
    if (text.length < CHUNK) continue;
    // The reader may have gone, as `head` does.
    if (!process.stdout.write(text) && !(await once(process.stdout, 'drain').catch(() => undefined))) return;
    text = '';
  }
  process.stdout.write(text);
  printWarnings(stream.warnings());
}
