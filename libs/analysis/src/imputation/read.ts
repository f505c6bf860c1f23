// Reads one study's rows. Where its gaps are to be filled, the frame is the first of its copies.
import { InputError, within, type Progress } from '#common';
import {
  frameOf,
  readMappedTable,
  requestsOf,
  select,
  type CodingSource,
  type Frame,
  type readFrame,
  type Usage,
} from '#formula';
import type { DataSource, Imputation } from '#protocol';
import type { ColumnRequest, Table } from '#tables';
import { completeFrame } from './dropped.js';
import { chainedFilling, stackedFilling, type Filled, type Filling } from './filling.js';
import { countOf, gapsIn } from './gaps.js';
import { canonicalOrder, inOrder } from './order.js';
import { splitCopies, STACKING_COLUMNS, unstack } from './stacked.js';

type Options = NonNullable<Parameters<typeof readFrame>[3]>;
type Read = (requests: ColumnRequest[]) => Promise<Table>;

const identifier = (name: string): ColumnRequest => ({ name, asCodes: true, isIdentifier: true });

/** One table's frames, whose gaps are filled in different ways. */
class Frames {
  constructor(
    private readonly table: Table,
    private readonly usage: Usage,
  ) {}

  filled(coding: CodingSource, fill: (eligible?: Int32Array) => Filled): Frame {
    let unfilled: Table['readings'] = [];
    const frame = frameOf(this.table, this.usage, coding, {
      fill(eligible, places) {
        unfilled = eligible.readings;
        const { columns, describeRow } = fill(places);
        const readings = eligible.readings.map((reading) => {
          const whole = columns.get(reading.name);
          if (!whole) return reading;
          const column = places ? select(whole, places) : whole;
          return { ...reading, column, missing: countOf(gapsIn(column)) };
        });
        return {
          ...eligible,
          readings,
          ...(describeRow && { describeRow: (row) => describeRow(places?.[row] ?? row) }),
        };
      },
    });
    frame.readings.forEach((reading, k) => (reading.missing = unfilled[k].missing));
    return frame;
  }

  /** The first copy settles the coding, from observed values, and the others are held to it. */
  first(coding: CodingSource, filling: Filling | undefined, onProgress?: Progress): Frame {
    if (!filling) return frameOf(this.table, this.usage, coding);
    const { fill, warnings, ...about } = filling;
    const filledCopy = (copy: number): Filled => {
      onProgress?.(`Working through ${about.count} imputed copies`, copy / about.count);
      return fill(copy);
    };
    const first = this.filled(coding, () => filledCopy(0));
    const frame = (copy: number): Frame => {
      const filled = filledCopy(copy);
      const codedAs = (like: Frame): Frame =>
        within(`In imputed copy ${copy + 1}`, () => this.filled({ fixed: like.coding }, () => filled));
      const own = codedAs(first);
      let shared: Frame | undefined;
      const get = (): Frame => (shared ??= first.shared === first ? own : codedAs(first.shared));
      return Object.defineProperty(own, 'shared', { enumerable: false, get });
    };
    first.warnings.push(...warnings);
    first.copies = { ...about, frame };
    return first;
  }
}

async function readStack(
  read: Read,
  requests: ColumnRequest[],
  column: string,
  id?: string,
): Promise<[Table, string?]> {
  if (requests.some(({ name }) => name === column)) {
    const message = `${column} numbers the copies, so it cannot be in a model, a subset or the sampling too.`;
    throw new InputError('copy-column-in-use', message, { variable: column });
  }
  const named = id ?? (Object.hasOwn(STACKING_COLUMNS, column) ? STACKING_COLUMNS[column] : undefined);
  const numbered = [...requests, identifier(column)];
  if (named === undefined || requests.some(({ name }) => name === named)) return [await read(numbered), named];
  try {
    return [await read([...numbered, identifier(named)]), named];
  } catch (error) {
    if (id !== undefined || !(error instanceof InputError) || error.code !== 'unknown-column') throw error;
    return [await read(numbered)];
  }
}

/** Read as one sample, m copies would give intervals that are narrower by √m, or more. */
async function refuseUnannouncedStack(read: Read, { header, source }: Table, used: string[]): Promise<void> {
  const name = Object.keys(STACKING_COLUMNS).find((one) => header.includes(one) && !used.includes(one));
  const column = name && (await read([identifier(name)])).readings[0];
  if (!column || column.missing > 0 || splitCopies(column.column).length < 2) return;
  const message = `${source} holds stacked copies of its rows, which ${name} numbers. Write \`imputation: { column: ${name} }\`, or choose one copy with \`subset\`.`;
  throw new InputError('stacked-copies', message, { variable: name });
}

function auxiliaryRequests({ auxiliary = [], variables = [] }: Imputation, requested: string[]): ColumnRequest[] {
  return [...new Set(auxiliary)]
    .filter((name) => !requested.includes(name))
    .sort()
    .map((name) => {
      const { levels, missing } = variables.find((variable) => variable.name === name) ?? {};
      return { name, type: levels && 'factor', levels, missing };
    });
}

/** As `readFrame`. With `imputation` it fills the gaps, and without, it looks at the rows that it drops. */
export async function readStudyFrame(
  data: DataSource,
  usage: Usage,
  coding: CodingSource,
  options: Options = {},
): Promise<Frame> {
  const { imputation } = usage;
  const { earlier, mapping = {}, onProgress } = options;
  const read: Read = (wanted) => readMappedTable(data, wanted, mapping, options);
  const requests = requestsOf(usage, coding);
  const used = requests.map(({ name }) => name);
  if (imputation?.column !== undefined) {
    const [file, id] = await readStack(read, requests, imputation.column, imputation.id);
    const stack = unstack(file, used, imputation.column, id);
    return new Frames(stack.observed, usage).first(coding, stackedFilling(file, stack, usage), onProgress);
  }
  const file = await read([...requests, ...auxiliaryRequests(imputation ?? {}, used)]);
  if (earlier) return frameOf(file, usage, coding, { earlier });
  await refuseUnannouncedStack(read, file, used);
  if (!imputation) return completeFrame(file, usage, coding);
  const table = inOrder(file, canonicalOrder(file.readings.map(({ column }) => column)));
  const frames = new Frames(table, usage);
  const filling = chainedFilling(table, usage, imputation, (fill) => frames.filled(coding, fill));
  return frames.first(coding, filling, onProgress);
}
