import { evaluate, type EvaluateOptions } from '#analysis';
import { MODEL_TRAITS, type Evaluation } from '#protocol';
import { calibrationCells, evaluatedRows, measureCells, MEASURES_NOTE, occasionText } from '#report';
import { table } from '../output/result-text.js';
import type { ModelOptions } from '../predict/options.js';
import { printWarnings } from '../predict/warnings.js';
import { terminalProgress } from '../progress.js';
import { plainText } from '../terminal.js';

function evaluationText(evaluation: Evaluation): string {
  const { name, model, formula, calibration } = evaluation;
  return [
    plainText(`${name}\n${MODEL_TRAITS[model].name} model: ${formula}\nEvaluated on ${evaluatedRows(evaluation)}`),
    `${table(measureCells(evaluation))}\n${MEASURES_NOTE}`,
    ...calibration.map((own) => `Calibration${plainText(occasionText(own))}\n${table(calibrationCells(own))}`),
  ].join('\n\n');
}

export async function printEvaluation(
  result: string,
  data: string,
  options: ModelOptions & EvaluateOptions & { report?: string },
): Promise<void> {
  const onProgress = terminalProgress();
  const evaluation = await evaluate(result, data, { ...options, onProgress }).finally(onProgress.clear);
  console.log(options.json ? JSON.stringify(evaluation, null, 2) : evaluationText(evaluation));
  printWarnings(evaluation.warnings);
  if (options.report === undefined) return;
  const [{ evaluationHtml }, { writePage }] = await Promise.all([import('#report/html'), import('../output/files.js')]);
  await writePage(options.report, evaluationHtml(evaluation, new Date().toISOString()));
}
