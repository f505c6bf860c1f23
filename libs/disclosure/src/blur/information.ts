import { Matrix } from 'ml-matrix';
import type { SiteRows } from '#analysis';
import { withCrossings } from '#estimation';
import { centred, heldColumns } from '../later-round.js';
import type { Crossings } from './weights.js';

/**
 * An entry of the information that rests on one row gives that row's risk at b, and a few choices of b would give
 * its covariates. So it gets the cross products of other rows, as the covariance does, each with a typical row's risk.
 */
export function crossedInformation(information: number[][], site: SiteRows, crossings: Crossings): number[][] {
  const { n } = site.frame;
  const crossed = information.map((row) => [...row]);
  let first = 0;
  heldColumns(site).forEach((held, m) => {
    const start = first;
    first += held.length;
    if (held.length === 0 || crossings.length === 0) return;
    const places = site.models[m].design.rows;
    const columns = held.map(({ values, figure }, k) => {
      const own = centred(values);
      const scale = Math.sqrt((n * information[figure][start + k]) / own.reduce((sum, x) => sum + x * x, 0));
      const column = new Float64Array(n);
      if (Number.isFinite(scale)) own.forEach((value, row) => (column[places?.[row] ?? row] = scale * value));
      return column;
    });
    const vectors = { columns };
    const block = new Matrix(held.map(({ figure }) => information[figure].slice(start, first)));
    const noisy = withCrossings(
      block,
      held.map((_, index) => ({ vectors, index })),
      { crossings },
    );
    held.forEach(({ figure }, k) => crossed[figure].splice(start, held.length, ...noisy.getRow(k)));
  });
  return crossed;
}
