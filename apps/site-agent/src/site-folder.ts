import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import { acquireLock, InputError } from '#common';
import { Ledger, loadPolicy, readStored, writeStored, type Policy } from '#disclosure';
import { keyPairFrom, membershipSchema, type KeyPair, type Membership } from '#protocol';
import { fileError } from '#tables';
import { SiteLog, type LogEntry } from './site-log.js';
import { Witness } from './witness.js';

const enrolmentSchema = z.strictObject({
  format: z.literal('tributary-site'),
  version: z.literal(1),
  /** The coordinator's API, unless the site joined by file. */
  url: z.string().optional(),
  membership: membershipSchema,
});
type Enrolment = z.infer<typeof enrolmentSchema>;

/** Everything that a site keeps. Files are read when they are needed, since the steward works beside the agent. */
export class SiteFolder {
  readonly path: string;
  readonly log: SiteLog;
  readonly ledger: Ledger;
  private cachedKeys?: KeyPair;

  constructor(path: string, onEntry?: (entry: LogEntry) => void) {
    this.path = resolve(path);
    this.log = new SiteLog(this.file('log.jsonl'), onEntry);
    this.ledger = new Ledger(this.file('releases'));
  }

  file(...names: string[]): string {
    return join(this.path, ...names);
  }

  get policyFile(): string {
    return this.file('policy.yaml');
  }

  get keyFile(): string {
    return this.file('key.pem');
  }

  get hasJoined(): boolean {
    return existsSync(this.file('site.json'));
  }

  get enrolment(): Enrolment {
    try {
      return readStored(this.file('site.json'), enrolmentSchema);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw fileError(this.file('site.json'), error);
      const remedy = 'Name its folder with --folder, or run `tributary site join` first.';
      throw new InputError('not-a-site', `No site has joined in ${this.path}. ${remedy}`);
    }
  }

  get membership(): Membership {
    return this.enrolment.membership;
  }

  get policy(): Policy {
    return loadPolicy(this.policyFile);
  }

  get keys(): KeyPair {
    return (this.cachedKeys = readKeys(this.keyFile, this.cachedKeys));
  }

  get witness(): Witness {
    return new Witness(this.path, this.membership.coordinator);
  }

  enrol(membership: Membership, url?: string): void {
    const enrolment: Enrolment = { format: 'tributary-site', version: 1, url, membership };
    writeStored(this.file('site.json'), enrolment);
  }

  /** Decisions are made one at a time, so that two releases cannot each miss the other. */
  async exclusively<T>(work: () => T | Promise<T>): Promise<T> {
    const release = await acquireLock(this.file('lock'));
    try {
      return await work();
    } finally {
      release();
    }
  }
}

export function readKeys(path: string, known?: KeyPair): KeyPair {
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    throw fileError(path, error);
  }
  try {
    return text === known?.privateKey ? known : keyPairFrom(text);
  } catch (cause) {
    throw new InputError('damaged-file', `${path} is no private key. Restore it from a backup.`, { cause });
  }
}
