import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import type { Connection } from '#api';
import { acquireLock, InputError } from '#common';
import { Ledger, loadPolicy, readStored, writeStored, type Policy } from '#disclosure';
import { networkFetch } from '#network';
import { linkHeader, membershipSchema, type KeyPair, type Membership } from '#protocol';
import { fileError } from '#tables';
import { KeyFile } from './key-file.js';
import { SiteLog, type LogEntry } from './site-log.js';
import { Witness } from './witness.js';

const enrolmentSchema = z.strictObject({
  format: z.literal('tributary-site'),
  version: z.literal([1, 2]),
  /** The coordinator's API, unless the site joined by file. */
  url: z.string().optional(),
  membership: membershipSchema,
});
type Enrolment = z.infer<typeof enrolmentSchema>;

/** How long one proof of the site's key is used for. */
const PROOF_MILLISECONDS = 60_000;

/** Everything that a site keeps. Files are read when they are needed, since the steward works beside the agent. */
export class SiteFolder {
  readonly path: string;
  readonly log: SiteLog;
  readonly ledger: Ledger;
  readonly key: KeyFile;
  private ownWitness?: Witness;

  constructor(path: string, onEntry?: (entry: LogEntry) => void) {
    this.path = resolve(path);
    this.log = new SiteLog(this.file('log.jsonl'), onEntry);
    this.ledger = new Ledger(this.file('releases'));
    this.key = new KeyFile(this.file('key.pem'));
  }

  file(...names: string[]): string {
    return join(this.path, ...names);
  }

  get policyFile(): string {
    return this.file('policy.yaml');
  }

  /** The consortium's private certificate authority, if it has one. */
  get authorityFile(): string {
    return this.file('ca.pem');
  }

  get hasJoined(): boolean {
    return existsSync(this.file('site.json'));
  }

  get enrolment(): Enrolment {
    try {
      return readStored(this.file('site.json'), enrolmentSchema, 2);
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
    return this.key.read();
  }

  get witness(): Witness {
    return (this.ownWitness ??= new Witness(this.path, this.membership.coordinator));
  }

  /** The way to the coordinator. Once the site has joined, each call proves its key. */
  connection(
    url: string,
    fetch = networkFetch(existsSync(this.authorityFile) ? this.authorityFile : undefined),
  ): Connection {
    if (!this.hasJoined) return { url, fetch };
    const { siteId, coordinator } = this.membership;
    let proof: { header: string; keys: KeyPair; at: number } | undefined;
    const authorization = (): string => {
      const [{ keys }, at] = [this, Date.now()];
      if (proof?.keys !== keys || Math.abs(at - proof.at) > PROOF_MILLISECONDS) {
        proof = { header: linkHeader(siteId, coordinator.publicKey, keys, at), keys, at };
      }
      return proof.header;
    };
    return { url, fetch, authorization };
  }

  enrol(membership: Membership, url?: string): void {
    const enrolment: Enrolment = { format: 'tributary-site', version: membership.link ? 2 : 1, url, membership };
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
