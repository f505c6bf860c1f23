// Comparisons of two arms: their names, their table and their sentences.
import { MODEL_TRAITS, type Effect, type Result } from '#protocol';
import { effectWriter, intervalText, journalP, limitsWriter, type Interval } from './numbers.js';
import { fitsOf, hasCompetingEvents, isRatioModel, wordsFor } from './wording.js';

/** What each arm is the average of. */
function quantityOf(result: Result, { measure, atLeast }: Effect): string {
  const { outcome } = MODEL_TRAITS[result.model];
  if (measure === 'link') return 'linear predictor';
  if (measure === 'restricted-mean') return 'restricted mean survival time';
  if (atLeast !== undefined) return `probability of ${atLeast} or higher`;
  if (hasCompetingEvents(result)) return 'cumulative incidence';
  return outcome === 'binary' || outcome === 'survival' ? 'risk' : 'mean';
}

/** As in "risk difference by time 5". */
function measureName(result: Result, effect: Effect): string {
  const { measure, time } = effect;
  const quantity = quantityOf(result, effect);
  if (measure === 'link') return MODEL_TRAITS[result.model].ratio?.toLowerCase() ?? 'difference in the mean';
  const comparison = measure === 'ratio' ? 'ratio' : 'difference';
  const name = quantity === 'risk' ? `risk ${comparison}` : `${comparison} in ${quantity}`;
  return time === undefined ? name : `${name} ${measure === 'restricted-mean' ? 'up to' : 'by'} time ${time}`;
}

function armName(result: Result, { variable }: Effect, { value }: Effect['arms'][number]): string {
  const words = wordsFor(result, variable);
  return `${words.name} is ${words.level(String(value))}`;
}

/** Each effect, and under it the two averages that it compares. A difference of log odds or hazards is shown as a ratio. */
export function effectCells(result: Result): string[][] {
  const fits = fitsOf(result);
  const rows = (result.effects ?? []).flatMap((effect) => {
    const isLink = effect.measure === 'link';
    const cells = (fit: Interval & { internal: Interval }, write: (value: number) => string): string[] =>
      fits.of(fit).map((one) => intervalText(one, write));
    const write = isLink ? effectWriter(effect, isRatioModel(result.model)) : limitsWriter(effect);
    const among = effect.where === undefined ? '' : `, where ${effect.where}`;
    return [
      [`${effect.name}: ${measureName(result, effect)}${among}`, ...cells(effect, write), journalP(effect.p)],
      ...(isLink ? [] : effect.arms).map((arm) => [
        `  ${quantityOf(result, effect)} if ${armName(result, effect, arm)}`,
        ...cells(arm, limitsWriter(arm)),
        '',
      ]),
    ];
  });
  return [['Effect (95% CI)', ...fits.names, 'p'], ...rows];
}

export function effectsNote(result: Result): string {
  const compared = (result.effects ?? []).map((effect) => {
    const [reference, other] = effect.arms.map(({ value }) => wordsFor(result, effect.variable).level(String(value)));
    return `${wordsFor(result, effect.variable).name} set to ${other} against ${reference}`;
  });
  return `Each effect compares the model’s predictions, averaged over the internal rows, with ${[...new Set(compared)].join(', or ')}.`;
}
