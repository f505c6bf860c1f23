import { createHash } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import type { Connection } from '#api';
import { acquireLock, InputError } from '#common';
import { loadPolicy, readStored, writeStored, type Policy } from '#disclosure';
import { networkFetch } from '#network';
import { linkHeader, membershipSchema, type KeyPair, type Membership } from '#protocol';
import { fileError } from '#tables';
import { secretAt, writeSecret } from './blur-secret.js';
import { DataSize } from './data-size.js';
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
  readonly size: DataSize;
  readonly key: KeyFile;
  /** While a change of key is under way. */
  readonly nextKey: KeyFile;
  private ownWitness?: Witness;

  constructor(path: string, onEntry?: (entry: LogEntry) => void) {
    this.path = resolve(path);
    this.log = new SiteLog(this.file('log.jsonl'), onEntry);
    this.size = new DataSize(this.file('data-size.json'));
    this.key = new KeyFile(this.file('key.pem'));
    this.nextKey = new KeyFile(this.file('key.next.pem'));
  }

  file(...names: string[]): string {
    return join(this.path, ...names);
  }

  /** The names of a folder's files that have this extension, without it. */
  idsIn(folder: string, extension: string): string[] {
    const names = existsSync(this.file(folder)) ? readdirSync(this.file(folder)) : [];
    return names.filter((name) => name.endsWith(`.${extension}`)).map((name) => name.split('.')[0]);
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

  /** What the blur is drawn from. */
  get secret(): Uint8Array {
    return secretAt(this.file('blur-secret.json'));
  }

  /** For generated patients alone: the blur is then the same every time, and anyone can work it out. */
  seedBlur(seed: string): void {
    writeSecret(this.file('blur-secret.json'), createHash('sha256').update(seed).digest());
  }

  /** The files in which a site once kept a digest of every value that it had released from. Nothing reads them. */
  get oldReleases(): string[] {
    const records = this.idsIn('releases', 'json').filter((id) => /^\d{8}$/.test(id));
    const digests = this.idsIn('releases', 'rows').filter((id) => /^[0-9a-f]{64}$/.test(id));
    const names = [...records.map((id) => `${id}.json`), ...digests.map((id) => `${id}.rows`)];
    return names.map((name) => this.file('releases', name));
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

  /** Decisions are made one at a time, so that a request gets one answer. */
  async exclusively<T>(work: () => T | Promise<T>): Promise<T> {
    const release = await acquireLock(this.file('lock'));
    try {
      return await work();
    } finally {
      release();
    }
  }
}
