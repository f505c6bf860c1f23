import { existsSync, rmSync } from 'node:fs';
import * as z from 'zod';
import { readStored, writeStored, type Policy } from '#disclosure';
import { hashOf, type Shrunk } from '#protocol';

const sizeSchema = z.strictObject({
  format: z.literal('tributary-data-size'),
  version: z.literal(1),
  source: z.string(),
  most: z.int(),
  latest: z.int(),
});
type Size = z.infer<typeof sizeSchema>;

/** A file may lose this much without a word: people withdraw, and duplicates are merged. */
const ORDINARY_LOSS = { share: 0.05, rows: 9 };

const twoDigits = (count: number): number => Number(count.toPrecision(2));

/** Sizes compare while the same rows count. Exact figures are for a closed cohort, and another file is another cohort. */
const sourceOf = ({ rows, blur, data }: Policy): string => hashOf({ rows, data: blur === 0 ? data : undefined });

function lossOf({ most, latest }: Pick<Size, 'most' | 'latest'>): Shrunk | undefined {
  if (most - latest <= Math.max(ORDINARY_LOSS.share * most, ORDINARY_LOSS.rows)) return undefined;
  const loss = { from: twoDigits(most), to: twoDigits(latest) };
  return loss.to < loss.from ? loss : { ...loss, to: loss.from - 10 ** (String(loss.from).length - 2) };
}

/** The most rows that the site's file has had, by which one that was cut short is noticed. */
export class DataSize {
  constructor(private readonly path: string) {}

  /** How far a file of this many rows falls short, or else the one that was last answered from. */
  loss(policy: Policy, rows?: number): Shrunk | undefined {
    const known = this.known(policy);
    return known && lossOf({ most: known.most, latest: rows ?? known.latest });
  }

  record(policy: Policy, rows: number): void {
    const known = this.known(policy);
    if (known?.latest === rows) return;
    const most = Math.max(rows, known?.most ?? 0);
    const size: Size = { format: 'tributary-data-size', version: 1, source: sourceOf(policy), most, latest: rows };
    writeStored(this.path, size, 'old-or-new');
  }

  /** The steward has said that the file is whole. Returns whether a size was known. */
  forget(): boolean {
    const wasKnown = existsSync(this.path);
    rmSync(this.path, { force: true });
    return wasKnown;
  }

  private known(policy: Policy): Size | undefined {
    const size = existsSync(this.path) ? readStored(this.path, sizeSchema) : undefined;
    return size?.source === sourceOf(policy) ? size : undefined;
  }
}

export const lossText = ({ from, to }: Shrunk): string =>
  `The data file has about ${to} rows, and once had about ${from}. If it was cut short, replace it. If it is whole, run \`tributary site accept-size\`; until then, each summary carries this warning.`;
