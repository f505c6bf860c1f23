// DAMAGE_TRIALS sets the trials for each file, and then the slowest read and the most memory are printed.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { InputError } from '#common';
import { scratchFolder } from '../../../../test/support/cli.js';
import { describeWithR } from '../../../../test/support/r.js';
import { randomSource } from '../../../../test/support/random.js';
import { readTable } from '../index.js';
import { fileOf } from '../testing/files.js';
import { WRITERS, written } from '../testing/haven.js';
import { FILES, NAMES } from '../testing/layouts.js';

const TRIALS = Number(process.env.DAMAGE_TRIALS ?? 60);
const COUNTS = [0, 1, -1, 255, 65_535, 1e6, 1e8, 2 ** 31 - 1, -(2 ** 31)];
/** The words of an error that nobody foresaw. */
const UNCLEAR =
  /undefined|NaN|out of range|outside the bounds|Invalid (?:typed )?array|is not a function|Cannot read prop/;

/** Changed bytes, a count or a length made extreme, bytes lost or repeated, or an early end. */
function damaged(bytes, uniform) {
  const below = (count) => Math.floor(uniform() * count);
  const copy = Buffer.from(bytes);
  // Most of what can mislead a reader is near the start.
  const place = () => below(Math.min(bytes.length - 4, [200, 1500, Infinity][below(3)]));
  const at = place();
  switch (below(6)) {
    case 0:
      return copy.subarray(0, below(copy.length));
    case 1:
      return Buffer.concat([copy.subarray(0, at), copy.subarray(Math.max(0, at + below(161) - 80))]);
    case 2:
      return copy.fill([0, 32, 57, 255][below(4)], at, Math.min(copy.length, at + 1 + below(12)));
    case 3:
      for (let left = 1 + below(4); left > 0; left--) copy[place()] = below(256);
      return copy;
    default:
      copy[below(2) ? 'writeInt32LE' : 'writeInt32BE'](COUNTS[below(COUNTS.length)], below(2) ? at : at & ~3);
      return copy;
  }
}

const peakMiB = () => process.resourceUsage().maxRSS / 1024;
let slowest = 0;

async function survives(format, bytes, names) {
  const { uniform } = randomSource(format);
  const path = fileOf('');
  const before = peakMiB();
  let refused = 0;
  for (let trial = 0; trial < TRIALS; trial++) {
    writeFileSync(path, damaged(bytes, uniform));
    const start = performance.now();
    const table = await readTable(
      path,
      names.map((name) => ({ name })),
    ).catch((error) => error);
    slowest = Math.max(slowest, performance.now() - start);
    if (table instanceof Error) {
      refused++;
      expect(table).toBeInstanceOf(InputError);
      expect(table.message).not.toMatch(UNCLEAR);
    } else {
      expect(table.rowCount).toBeLessThan(bytes.length);
    }
  }
  expect(refused).toBeGreaterThan(TRIALS / 10);
  expect(peakMiB() - before).toBeLessThan(200);
}

afterAll(() => {
  if (process.env.DAMAGE_TRIALS) console.log(`slowest ${slowest.toFixed(0)} ms, peak ${peakMiB().toFixed(0)} MiB`);
});

describe('a damaged file in a published layout', () => {
  it.each(Object.entries(FILES))('gives a table or a clear error: %s', (format, bytes) =>
    survives(format, bytes, NAMES),
  );
});

describeWithR(
  'a damaged file that haven wrote',
  () => {
    const files = {};
    const writeAll = (folder) => {
      for (const format of Object.keys(written(folder))) files[format] = readFileSync(join(folder, format));
    };

    it.each(Object.keys(WRITERS))('gives a table or a clear error: %s', async (format) => {
      if (!files[format]) writeAll(scratchFolder());
      const cut = readTable(fileOf(files[format].subarray(0, -203)), [{ name: 'real' }]);
      await expect(cut).rejects.toMatchObject({ code: 'damaged-file' });
      await survives(format, files[format], ['real', 'word', 'day', 'stage']);
    });
  },
  ['haven'],
);
