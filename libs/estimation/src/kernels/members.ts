// Writes values that go by member of a subgroup at the members' positions.
import { byRows, divided } from './second-thread.js';

interface Whole {
  out: Float64Array;
}

/** `scale × (values − mean)`. */
export const placeDeviations = divided(
  'deviations',
  byRows,
  (positions: Int32Array, values: Float64Array, { out }: Whole, mean: number, scale: number): void => {
    for (let m = 0; m < positions.length; m++) out[positions[m]] = scale * (values[m] - mean);
  },
);

/** `scale × a × b`. Its parts sum to their total. */
export const placeProducts = divided(
  'placed products',
  byRows,
  (positions: Int32Array, a: Float64Array, b: Float64Array, { out }: Whole, scale: number): number => {
    let total = 0;
    for (let m = 0; m < positions.length; m++) total += out[positions[m]] = scale * a[m] * b[m];
    return total;
  },
);
