import { randomSource } from '../../../../test/support/random.js';
import { cohort } from './cohort.js';

/** The generated patients, with an ordered outcome, a competing event and unequal weights. */
export function withOutcomes(seed, n, options) {
  const data = cohort(seed, n, options);
  const { bernoulli, uniform } = randomSource(`${seed} outcomes`);
  return {
    ...data,
    grade: data.level.map((level) => ['mild', 'moderate', 'severe'][Number(level > 4.5) + Number(level > 5.7)]),
    cause: data.status.map((status, row) => status && 1 + bernoulli(data.age[row] > 60 ? 0.5 : 0.3)),
    weight: data.age.map(() => 1 + 2 * uniform()),
  };
}

export const CAUSES = { cause: { levels: [0, 1, 2], event: 1, competing: [2] } };
export const GRADES = { grade: { levels: ['mild', 'moderate', 'severe'] } };

/** Each kind of fit that needs only an estimate and its influences: its keys, and its outcome. */
export const FITS = {
  'risk-ratio': [{ model: 'risk-ratio' }, 'relapse'],
  ordinal: [{ model: 'ordinal', variables: GRADES }, 'grade'],
  'fine-gray': [{ model: 'fine-gray', variables: CAUSES }, 'Surv(time, cause)'],
  'competing cox': [{ model: 'cox', variables: CAUSES }, 'Surv(time, cause)'],
  'firth logistic': [{ model: 'logistic', penalty: 'firth' }, 'relapse'],
  'firth cox': [{ model: 'cox', penalty: 'firth' }, 'Surv(time, status)'],
};
