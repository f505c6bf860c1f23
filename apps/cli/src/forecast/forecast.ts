import { forecast, loadPlan, type Forecast, type Gains } from '#analysis';
import { MODEL_TRAITS } from '#protocol';
import { count, fixed, rounded } from '#report';
import { table } from '../output/result-text.js';
import { printWarnings } from '../predict/warnings.js';
import { terminalProgress } from '../progress.js';
import { plainText } from '../terminal.js';

const NOTE = `A gain is the internal variance over the integrated one: at 2, the studies are worth as many internal rows again.
"Fixed" is for studies of one population. At each ν, the populations differ as much as random samples of ν patients would.`;

const gainText = ({ gain }: { gain: number }): string => (gain > 1000 ? '>1000' : fixed(gain, gain < 10 ? 2 : 1));

function forecastText({ name, model, formula, n, studies, sizes, terms, effects = [] }: Forecast): string {
  const asked = studies.map((study) => `${study.name} (${study.n === 'population' ? study.n : count(study.n)})`);
  const gains = (heading: string, rows: [string, Gains][]): string =>
    table([
      [heading, 'Internal SE', 'Expected SE, fixed', 'Gain, fixed', ...sizes.map((size) => `ν = ${count(size)}`)],
      ...rows.map(([label, own]) => [
        label,
        ...[own.internalSe, own.fixed.se].map((se) => rounded(se, own.internalSe, 3)),
        ...[own.fixed, ...own.differing].map(gainText),
      ]),
    ]);
  return [
    plainText(
      `${name}\n${MODEL_TRAITS[model].name} model: ${formula}\n${count(n)} internal rows; asking ${asked.join(', ')}`,
    ),
    gains(
      'Term',
      terms.map((own) => [own.term, own]),
    ),
    ...(effects.length > 0
      ? [
          gains(
            'Effect',
            effects.map((own) => [own.name, own]),
          ),
        ]
      : []),
    NOTE,
  ].join('\n\n');
}

export async function printForecast(
  path: string,
  { size: sizes, nu, json }: { size?: Record<string, number>; nu?: number[]; json?: boolean },
): Promise<void> {
  const onProgress = terminalProgress();
  const found = await forecast(await loadPlan(path), { sizes, nu, onProgress }).finally(onProgress.clear);
  console.log(json ? JSON.stringify(found, null, 2) : forecastText(found));
  printWarnings(found.warnings);
}
