// Reads a site's file under the consortium's names, codes and units, so that its steward keeps no recoded copy.
import { InputError, located, Problems } from '#common';
import type { Columns, DataSource, MappedColumn, Mapping } from '#protocol';
import {
  DAY_MS,
  labelFinder,
  labelOf,
  quoted,
  readTable,
  type Column,
  type ColumnRequest,
  type Table,
  type TableOptions,
} from '#tables';
import { evaluate, evaluateSubgroup } from './evaluate.js';
import { expressionOf, parseExpression, type Expression } from './expression.js';
import { Frame, selectRows } from './frame.js';
import { asFactor } from './levels.js';
import { numericNames } from './usage.js';

type Cell = Columns[string][number];

/** A name alone needs no backquotes, even with spaces in it. */
function sourceOf({ name, from }: MappedColumn & { name: string }): Expression {
  const isExpression = from !== undefined && /[-+*/^()<>=!&|`%]/.test(from);
  return isExpression ? parseExpression(from) : expressionOf({ kind: 'name', name: from ?? name });
}

export function mappedColumn({ columns = {} }: Mapping, name: string): MappedColumn {
  const entry = Object.hasOwn(columns, name) ? columns[name] : {};
  return typeof entry === 'string' ? { from: entry } : entry;
}

/** An expression's value in each row of the file, and nothing where one of its columns is missing. */
function cellsOf(table: Table, expression: Expression, valueOf: (frame: Frame) => (row: number) => Cell): Cell[] {
  const frame = new Frame({
    ...table,
    readings: table.readings.filter(({ name }) => expression.variables.includes(name)),
  });
  const cells = new Array<Cell>(table.rowCount).fill(null);
  const value = valueOf(frame);
  for (let row = 0; row < frame.n; row++) cells[frame.places?.[row] ?? row] = value(row);
  return cells;
}

function plainCell(column: Column): (row: number) => Cell {
  if (column.type === 'factor') return (row) => column.labels[column.codes[row]];
  const { type, values } = column;
  if (type === 'date') return (row) => new Date(values[row] * DAY_MS);
  return type === 'logical' ? (row) => values[row] === 1 : (row) => values[row];
}

function recodedCell(
  column: Column,
  name: string,
  codes: NonNullable<MappedColumn['codes']>,
  frame: Frame,
): (row: number) => Cell {
  const factor = asFactor(column);
  const targets = factor.labels.map(labelFinder(Object.keys(codes), factor.labels));
  const values = Object.values(codes);
  return (row) => {
    const target = targets[factor.codes[row]];
    if (target >= 0) return values[target];
    const fault = `the code ${quoted(factor.labels[factor.codes[row]])} is not among the policy's \`codes\` for ${name}. Add it there, or under its \`missing\`.`;
    throw frame.rowError('unmapped-code', row, name, fault);
  };
}

/** As `readTable`, from a file that the mapping describes. Rows that do not count are not there at all. */
export async function readMappedTable(
  data: DataSource,
  requests: ColumnRequest[],
  mapping: Mapping,
  options: TableOptions = {},
): Promise<Table> {
  const mapped = requests.map(({ name }) => ({ name, ...mappedColumn(mapping, name) }));
  if (mapping.rows === undefined && mapped.every(({ from, codes, missing }) => !from && !codes && !missing)) {
    return readTable(data, requests, options);
  }
  const sources = mapped.map(sourceOf);
  const condition = mapping.rows === undefined ? undefined : parseExpression(mapping.rows);

  const uses = [...sources, ...(condition ? [condition] : [])];
  const needed = [...new Set(uses.flatMap(({ variables }) => variables))].map((name): ColumnRequest => {
    const users = [...uses.keys()].filter((k) => uses[k].variables.includes(name));
    const isCopied = users.every((k) => k < mapped.length && uses[k].node.kind === 'name');
    const missing = users.flatMap((k) => mapped[k]?.missing?.map(labelOf) ?? []);
    // A column that is only copied is read as it is wanted, so that `01` stays a label.
    if (!isCopied)
      return { name, missing, asCodes: users.some((k) => numericNames(uses[k].node, false).includes(name)) };
    const codes = users.flatMap((k) => Object.keys(mapped[k].codes ?? {}));
    if (codes.length > 0) return { name, missing, type: 'factor', levels: [...new Set(codes)] };
    const own = requests[users[0]];
    return users.length > 1 ? { name, missing } : { ...own, name, missing: [...missing, ...(own.missing ?? [])] };
  });
  const table = await readTable(data, needed, options).catch((error: unknown) => {
    // The coordinator knows a variable by the consortium's name.
    const owner = mapped.find(
      (_, k) => error instanceof InputError && sources[k].variables.includes(error.variable ?? ''),
    );
    if (!owner || !(error instanceof InputError) || owner.name === error.variable) throw error;
    throw new InputError(error.code, `For ${owner.name}: ${error.message}`, { variable: owner.name });
  });

  const counts =
    condition &&
    cellsOf(table, condition, (frame) => {
      const members = evaluateSubgroup(condition, frame);
      return (row) => members[row];
    });
  const kept = [...Array(table.rowCount).keys()].filter((row) => !counts || counts[row] === 1);
  if (kept.length === 0) throw new InputError('no-rows', `No row of ${table.source} meets the policy's \`rows\`.`);
  const counted = selectRows(table, Int32Array.from(kept));

  const problems = new Problems();
  const columns = mapped.map(({ name, codes }, k) => {
    try {
      return [
        name,
        cellsOf(counted, sources[k], (frame) => {
          const column = evaluate(sources[k].node, frame);
          return codes ? recodedCell(column, name, codes, frame) : plainCell(column);
        }),
      ];
    } catch (error) {
      problems.add(
        error instanceof InputError
          ? located(`For ${name}`, new InputError(error.code, error.message, { variable: name }))
          : error,
      );
      return [name, []];
    }
  });
  problems.throwIfAny();
  const { source, sha256, describeRow } = counted;
  const notes = [
    ...table.notes,
    ...(condition ? [`${kept.length} of ${table.rowCount} rows meet ${condition.text}`] : []),
  ];
  const result = await readTable(Object.fromEntries(columns) as Columns, requests, {
    origin: { source, sha256, notes, describeRow },
  });
  return {
    ...result,
    readings: result.readings.map((reading, k) => ({ ...reading, header: mapped[k].from ?? reading.header })),
  };
}
