import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import type { ColumnMetaData, DecodedArray, SchemaTree } from 'hyparquet';
import { PACKAGE_ROOT } from '#common';

/** One column of one row group. */
export interface Chunk extends Pick<ColumnMetaData, 'codec' | 'type'> {
  bytes: Uint8Array;
  rows: number;
  unpackedBytes: number;
  /** The root, then the column. */
  schemaPath: SchemaTree[];
}

export type Reply = { pages: DecodedArray[] } | { fault: string };

/**
 * Decodes pages in a process of its own. On a damaged one hyparquet can loop for ever, or grow an array until V8
 * aborts, and an abort in a thread would take the whole coordinator or agent with it.
 */
export class Decoder {
  private readonly child = fork(join(PACKAGE_ROOT, 'dist/libs/tables/src/parquet/decoder-process.js'), {
    execArgv: [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  private readonly failed = new AbortController();

  constructor() {
    this.child.on('error', (error) => this.failed.abort(error));
    this.child.on('exit', () => this.failed.abort(new Error('a page is damaged, or too large for the memory')));
  }

  async decode(chunk: Chunk): Promise<DecodedArray[]> {
    const { signal } = this.failed;
    signal.throwIfAborted();
    this.child.send(chunk);
    const [reply]: Reply[] = await once(this.child, 'message', { signal }).catch(() => Promise.reject(signal.reason));
    if ('fault' in reply) throw new Error(reply.fault);
    return reply.pages;
  }

  close(): void {
    this.child.kill('SIGKILL');
  }
}
