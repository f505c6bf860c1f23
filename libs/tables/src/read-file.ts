import type { RawTable } from './cells.js';
import { readCsv } from './csv/read-csv.js';
import { DataFile, fileError } from './data-file.js';
import type { ColumnRequest, TableOptions } from './table.js';

export async function readFile(path: string, requests: ColumnRequest[], options: TableOptions): Promise<RawTable> {
  let file: DataFile | undefined;
  try {
    file = await DataFile.open(path, options);
    return { ...(await readCsv(path, file.chunks(), requests, options)), sha256: file.sha256() };
  } catch (error) {
    throw fileError(path, error);
  } finally {
    await file?.close();
  }
}
