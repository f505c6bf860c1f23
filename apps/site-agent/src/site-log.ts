import {
  closeSync,
  createReadStream,
  existsSync,
  fstatSync,
  fsyncSync,
  openSync,
  readSync,
  writeFileSync,
} from 'node:fs';
import { createInterface } from 'node:readline';
import { checkVersion, namingPath } from '#disclosure';
import type { Question, Summary } from '#protocol';

export interface LogEntry {
  version: 1;
  at: string;
  event:
    | 'joined'
    | 'moved'
    | 'key-rotated'
    | 'log-reset'
    | 'size-accepted'
    | 'releases-removed'
    | 'ignored'
    | 'asked'
    | 'held'
    | 'withdrawn'
    | 'overridden'
    | 'approved'
    | 'released'
    | 'refused'
    | 'failed';
  /** The id by which the steward approves a request. */
  request?: string;
  requestHash?: string;
  run?: string;
  plan?: string;
  study?: string;
  askedBy?: string;
  purpose?: string;
  /** Which round this is, and the most that the run may ask. */
  round?: number;
  rounds?: number;
  question?: Question;
  /** Exactly what left. */
  summary?: Summary;
  /** In entries from before blur: the time of the earlier release that was repeated. */
  standsSince?: string;
  /** The rule or failure, as the coordinator was told. */
  code?: string;
  variable?: string;
  /** The whole story, which may quote a cell and never leaves. */
  detail?: string;
}

/** The site's own record of everything asked and released, as JSON Lines. */
export class SiteLog {
  constructor(
    readonly path: string,
    private readonly onEntry?: (entry: LogEntry) => void,
  ) {}

  /** On disk before it returns, so the log never tells of less than has left. A question gets there with its answer. */
  append(fields: Omit<LogEntry, 'version' | 'at'>): void {
    const entry: LogEntry = { version: 1, at: new Date().toISOString(), ...fields };
    namingPath(this.path, () => this.write(entry));
    this.onEntry?.(entry);
  }

  private write(entry: LogEntry): void {
    const file = openSync(this.path, 'a+', 0o600);
    try {
      const { size } = fstatSync(file);
      const last = Buffer.from('\n');
      if (size > 0) readSync(file, last, 0, 1, size - 1);
      // A crash may have cut the last line short.
      writeFileSync(file, `${last.toString() === '\n' ? '' : '\n'}${JSON.stringify(entry)}\n`);
      if (entry.event !== 'asked') fsyncSync(file);
    } finally {
      closeSync(file);
    }
  }

  /** Oldest first. */
  async *entries(onDamagedLine?: (line: number) => void): AsyncGenerator<LogEntry> {
    if (!existsSync(this.path)) return;
    let number = 0;
    for await (const line of createInterface({ input: createReadStream(this.path), crlfDelay: Infinity })) {
      number++;
      let entry: LogEntry;
      try {
        entry = JSON.parse(line) as LogEntry;
      } catch {
        onDamagedLine?.(number);
        continue;
      }
      checkVersion(this.path, entry);
      yield entry;
    }
  }
}
