import { openSync } from 'node:fs';
import { format } from 'node:util';
import { destination, pino, stdTimeFunctions, type Logger } from 'pino';
import { InputError } from '#common';
import { isOutage } from '#postgres';
import type { Config } from '../config.js';

type Fields = Record<string, unknown>;

const REPEAT_AFTER_MS = 30_000;

function openLogFile(path: string): number {
  try {
    return openSync(path, 'a', 0o600);
  } catch (error) {
    throw new InputError('invalid-config', `Cannot write the log ${path} (${(error as NodeJS.ErrnoException).code}).`);
  }
}

/** JSON lines. Nothing that a site or a data file wrote is ever passed in. */
export class Log {
  private readonly logger: Logger;
  private readonly recentTroubles = new Set<string>();

  constructor({ logLevel, logFile }: Pick<Config, 'logLevel' | 'logFile'>) {
    this.logger = pino(
      { level: logLevel, timestamp: stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
      destination({ dest: logFile === undefined ? 2 : openLogFile(logFile), sync: true }),
    );
  }

  debug(fields: Fields, message: string): void {
    this.logger.debug(fields, message);
  }

  info(fields: Fields, message: string): void {
    this.logger.info(fields, message);
  }

  warn(fields: Fields, message: string): void {
    this.logger.warn(fields, message);
  }

  /** Logs an error once in a while however often it recurs, and without the query parameters that it may carry. */
  trouble(message: string, error: unknown): void {
    const { name, code } = error as NodeJS.ErrnoException;
    // A parser's complaint quotes the text, which may be whatever a site wrote into its queue.
    const { message: detail, stack } = (name === 'SyntaxError' ? {} : error) as Partial<Error>;
    const key = `${message} ${code} ${detail}`;
    if (this.recentTroubles.has(key)) return;
    this.recentTroubles.add(key);
    setTimeout(() => this.recentTroubles.delete(key), REPEAT_AFTER_MS).unref();
    this.logger.error({ error: { name, code, message: detail, ...(code === undefined && { stack }) } }, message);
  }

  /** BullMQ and others print warnings of their own, which would break the lines of JSON. */
  adoptConsole(): void {
    for (const method of ['log', 'info', 'warn', 'error'] as const) {
      console[method] = (...parts: unknown[]) => this.warn({}, format(...parts));
    }
    process.removeAllListeners('warning').on('warning', ({ name, message }) => this.warn({ name }, message));
  }

  /** One item's failure does not hold up the rest. An outage would meet them all, so that is passed on. */
  async each<Item>(what: string, items: Item[], work: (item: Item) => Promise<unknown>): Promise<void> {
    for (const item of items) {
      try {
        await work(item);
      } catch (error) {
        if (isOutage(error)) throw error;
        this.trouble(`could not ${what}`, error);
      }
    }
  }

  /** For work that nobody waits for, and that the next sweep repeats if it fails. */
  unattended(what: string, work: Promise<unknown>): void {
    work.catch((error: unknown) => this.trouble(`could not ${what}`, error));
  }
}
