// The program that `Decoder` starts. It answers each column chunk with its values, and ends when its parent does.
import { createContext, Script } from 'node:vm';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { decompress } from 'fzstd';
import type { Compressors, DecodedArray } from 'hyparquet';
import { readColumn } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import type { Chunk, Reply } from './decoder.js';

const compressors: Compressors = {
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length + 1 }),
  BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length + 1 }),
  ZSTD: (input, length) => decompress(input, new Uint8Array(length)),
};

/** Many times what a sound chunk takes on a busy machine. */
const millisecondsFor = ({ rows, unpackedBytes }: Chunk): number => Math.ceil(5000 + rows / 100 + unpackedBytes / 2000);

function decode({ bytes, rows, codec, type, schemaPath }: Chunk): DecodedArray[] {
  const { element, path } = schemaPath[1];
  return readColumn(
    { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 },
    { groupStart: 0, groupRows: rows, selectStart: 0, selectEnd: rows },
    { pathInSchema: path, type, element, schemaPath, codec, compressors, parsers: DEFAULT_PARSERS },
  ).data;
}

// Only a script's timeout can stop a loop from within, which it must if the parent has gone.
const context = createContext();
const script = new Script('work()');

async function answer(chunk: Chunk): Promise<Reply> {
  try {
    if (chunk.codec.startsWith('LZ4')) {
      const { decompressLz4, decompressLz4Raw } = await import('hyparquet-compressors');
      Object.assign(compressors, { LZ4: decompressLz4, LZ4_RAW: decompressLz4Raw });
    }
    context.work = () => decode(chunk);
    return { pages: script.runInContext(context, { timeout: millisecondsFor(chunk) }) };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return { fault: code === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? 'a page never ends' : message };
  }
}

process.on('message', async (chunk: Chunk) => process.send?.(await answer(chunk)));
// A parent that shuts down gracefully would take this process's death for damage.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
