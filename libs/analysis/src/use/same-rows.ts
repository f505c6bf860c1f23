// A result holds no trace of a row, so the rows that made it are known by giving its internal coefficients again.
import { InputError } from '#common';
import { refitted, waldTest, type Sample } from '#estimation';
import type { Warning } from '#protocol';
import type { Patients } from './patients.js';

/** How rarely other patients may be mistaken for the internal ones. */
const CHANCE = 1e-4;

function givesSameFit({ model, design, frame }: Patients, sample: Sample): boolean | undefined {
  const { p, internal, result } = model;
  try {
    const gaps = refitted(sample, design).map(({ estimate }, j) => estimate - internal.estimates[j]);
    const both = 1 + (result.n ?? frame.n) / frame.n;
    const covariance = internal.covariance.slice(0, p).map((row) => row.slice(0, p).map((value) => both * value));
    return waldTest(gaps, covariance).p > 1 - CHANCE;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

export function sameRowsWarning(patients: Patients, sample: Sample): Warning | undefined {
  const { frame, model } = patients;
  const { n = 0, rowsDropped, excluded = [], sampling } = model.result;
  const consequence =
    'measures flatter the model, and favour the internal one, which was fitted to them alone. Evaluate on other patients.';
  const isSame = givesSameFit(patients, sample);
  if (isSame) {
    return {
      code: 'same-rows',
      message: `These rows made the model, or nearly all of them did, so the ${consequence}`,
    };
  }
  // Other weights, or imputation, give another fit from the same file.
  const isComparable = isSame === false && frame.n === n && !sampling?.weights === !sample.sampling?.weights;
  const fileRows = excluded.reduce((total, { rows }) => total + rows, n + rowsDropped);
  if (isComparable || frame.fileRows !== fileRows) return undefined;
  const message = `${frame.source} has as many rows as the data that made the model. If it is those data, the ${consequence}`;
  return { code: 'same-rows', message };
}
