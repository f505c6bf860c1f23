import { InputError } from '#common';
import type { Columns } from '#protocol';
import { Cells, type RawTable } from './cells.js';
import { locateColumns } from './header.js';
import type { ColumnRequest } from './table.js';

const SOURCE = 'the data in memory';

function cellsOf(request: ColumnRequest, header: string, values: Columns[string]): Cells {
  if (values instanceof Float64Array) return Cells.ofNumbers(request, header, values);
  if (typeof values !== 'object' || !Number.isInteger(values?.length)) {
    throw new InputError('unsupported-column', `Column "${header}" of ${SOURCE} must be an array.`, {
      variable: request.name,
    });
  }
  const cells = new Cells(request, header, values.length);
  for (let row = 0; row < values.length; row++) cells.add(values[row]);
  return cells;
}

export function readMemory(data: Columns, requests: ColumnRequest[]): RawTable {
  const header = Object.keys(data);
  const columns = locateColumns(header, requests, SOURCE).map((position, index) =>
    cellsOf(requests[index], header[position], data[header[position]]),
  );
  const rowCount = columns[0]?.length ?? 0;
  const odd = columns.find(({ length }) => length !== rowCount);
  if (odd) {
    const message = `In ${SOURCE}, column "${odd.header}" has ${odd.length} values but "${columns[0].header}" has ${rowCount}.`;
    throw new InputError('unequal-columns', message, { variable: odd.request.name });
  }
  return {
    source: SOURCE,
    header,
    rowCount,
    columns,
    notes: [],
    describeRow: (index) => `${SOURCE}, row ${index + 1}`,
  };
}
