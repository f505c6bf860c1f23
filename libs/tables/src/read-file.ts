import { pipeline } from 'node:stream';
import { InputError, LIMITS, TributaryError } from '#common';
import type { RawTable } from './cells.js';
import { readCsv } from './csv/read-csv.js';
import { DataFile, fileError, peek } from './data-file.js';
import type { LabelledFormat } from './labelled/read-labelled.js';
import type { ColumnRequest, TableOptions } from './table.js';

const SIGNATURE_BYTES = 512;

/** Formats that sites have and we do not read, by their first bytes. */
const FOREIGN_FORMATS: [RegExp, string][] = [
  [/^\xD0\xCF.\xE0/, 'an old or password-protected Excel workbook. Save it as xlsx without a password, or as CSV'],
  [/^\0{12}\xC2\xEA\x81\x60/, 'a SAS data set. Write it as a transport file with %loc2xpt, or as CSV'],
  [/^.{0,160}SPSS PORT FILE|^.{440,480}SPSSPORT/s, 'an SPSS portable file. Save it as .sav, in SPSS or PSPP'],
  [/^.{8}ENCRYPTEDSAV/s, 'an SPSS file with a password. Save it without one'],
  [/^\*\*COMPRESSED\*\*/, 'made by PROC CPORT, which only SAS reads. Write a transport file with %loc2xpt'],
  [/^[f-p][^\t-\uFFFF][^\t-\uFFFF]\0/, 'from Stata 7 or earlier. Save it in a later Stata, or as CSV'],
  [/^(?:RD[AX][23]\n|X\n\0\0)/, 'an R data file. Write it with write.csv()'],
  [/^(?:BZh\d1AY|\xFD7zXZ|\x28\xB5\x2F\xFD)/, 'compressed, but not with gzip. Unpack it first'],
];

const LABELLED_FORMATS: [RegExp, LabelledFormat][] = [
  // eslint-disable-next-line no-control-regex
  [/^(?:<stata_dta>|[qrs][\x01\x02]\x01)/, 'Stata'],
  [/^\$FL[23]/, 'SPSS'],
  [/^HEADER RECORD\*{7}LIB/, 'SAS transport'],
];

async function* gunzipped(file: DataFile, chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const { createGunzip } = await import('node:zlib');
  // The pipeline's error also ends the loop below, which throws it.
  const gunzip = pipeline(chunks, createGunzip({ chunkSize: 2 ** 18 }), () => undefined);
  let unpacked = 0;
  try {
    for await (const chunk of gunzip as AsyncIterable<Buffer>) {
      unpacked += chunk.length;
      file.checkExpansion(gunzip.bytesWritten, unpacked, LIMITS.fileBytes);
      yield chunk;
    }
  } catch (error) {
    throw damaged(file, 'gzip', error);
  }
}

/** A decoder has many ways to fail on a damaged file, and all have the same remedy. */
function damaged(file: DataFile, format: string, error: unknown): unknown {
  if (error instanceof TributaryError) return error;
  const message = `${file.path} cannot be read as ${format} (${(error as Error).message}). Copy or export it again.`;
  return new InputError('damaged-file', message, { cause: error });
}

/** A file's first bytes say what it is, whatever its name. */
async function readFormat(file: DataFile, requests: ColumnRequest[], options: TableOptions): Promise<RawTable> {
  let [head, chunks] = await peek(file.chunks(), SIGNATURE_BYTES);
  const signature = head.toString('hex', 0, 4);
  if (signature === '504b0304' || signature === '50415231') {
    // These readers jump about, so the hash needs a pass of its own.
    if (options.hash) for await (const chunk of chunks) void chunk;
    const [format, read] =
      signature === '504b0304'
        ? ['xlsx', (await import('./xlsx/read-xlsx.js')).readXlsx]
        : ['Parquet', (await import('./parquet/read-parquet.js')).readParquet];
    return read(file, requests, options).catch((error) => Promise.reject(damaged(file, format, error)));
  }
  const compressed = signature.startsWith('1f8b');
  if (compressed) [head, chunks] = await peek(gunzipped(file, chunks), SIGNATURE_BYTES);
  const start = head.toString('latin1', 0, SIGNATURE_BYTES);
  const labelled = LABELLED_FORMATS.find(([pattern]) => pattern.test(start));
  const foreign = FOREIGN_FORMATS.find(([pattern]) => pattern.test(start));
  if (labelled) {
    const { readLabelled } = await import('./labelled/read-labelled.js');
    return readLabelled(labelled[1], file, chunks, requests, options).catch((error) =>
      Promise.reject(damaged(file, labelled[1], error)),
    );
  }
  if (foreign) throw new InputError('unsupported-format', `${file.path} is ${foreign[1]}.`);
  const table = await readCsv(file, chunks, requests, options);
  return compressed ? { ...table, notes: ['gzip', ...table.notes] } : table;
}

export async function readFile(path: string, requests: ColumnRequest[], options: TableOptions): Promise<RawTable> {
  let file: DataFile | undefined;
  try {
    file = await DataFile.open(path, options);
    // A change explains any fault that the reader found, so it is reported instead.
    const table = await readFormat(file, requests, options).finally(() => file?.checkUnchanged());
    return { ...table, sha256: file.sha256() };
  } catch (error) {
    throw fileError(path, error);
  } finally {
    await file?.close();
  }
}
