import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { consistencyFault, openCheckpoint, type Checkpoint } from '#audit';
import { TributaryError } from '#common';
import { readStored, writePrivateFile, writeStored } from '#disclosure';
import { hashOf, type LogUpdate, type Membership } from '#protocol';

const objectionSchema = z.strictObject({
  format: z.literal('tributary-objection'),
  version: z.literal(1),
  rule: z.string(),
  reason: z.string(),
  since: z.iso.datetime(),
});
type Objection = z.infer<typeof objectionSchema>;

export type Observation =
  | { status: 'accepted' }
  | { status: 'needs-proof' }
  | { status: 'refused'; rule: 'log-rewritten' | 'log-unsigned'; reason: string };

/**
 * A site's memory of the coordinator's log. It accepts only checkpoints that extend the one it keeps, so history that
 * a site has seen cannot be changed, even with the coordinator's key. The file is read on each use, since a steward's
 * command may run beside the agent.
 */
export class Witness {
  private readonly path: string;
  private readonly objectionPath: string;
  /** The last note whose signature held, which is nearly always the one that is kept. */
  private verified?: { note: string; checkpoint: Checkpoint };

  constructor(
    private readonly folder: string,
    private readonly coordinator: Membership['coordinator'],
  ) {
    this.path = join(folder, 'checkpoint.txt');
    this.objectionPath = join(folder, 'objection.json');
  }

  get checkpoint(): string | undefined {
    return existsSync(this.path) ? readFileSync(this.path, 'utf8') : undefined;
  }

  get size(): number {
    return this.kept()?.size ?? 0;
  }

  /** Why the site refuses every request, if it does. */
  get objection(): Objection | undefined {
    return existsSync(this.objectionPath) ? readStored(this.objectionPath, objectionSchema) : undefined;
  }

  observe(update: LogUpdate): Observation {
    const observation = this.judge(update);
    if (observation.status === 'accepted') rmSync(this.objectionPath, { force: true });
    if (observation.status === 'refused') {
      const { rule, reason } = observation;
      const since = this.objection?.since ?? new Date().toISOString();
      const objection: Objection = { format: 'tributary-objection', version: 1, rule, reason, since };
      writeStored(this.objectionPath, objection);
    }
    return observation;
  }

  private judge(update: LogUpdate): Observation {
    const kept = this.kept();
    const offered = this.open(update.checkpoint);
    if (!offered) {
      return { status: 'refused', rule: 'log-unsigned', reason: 'The coordinator did not sign this checkpoint.' };
    }
    if (kept && kept.size > 0) {
      const sameSize = offered.size === kept.size;
      // Requests can overtake each other, so an older checkpoint alone is no sign of a rewrite.
      if (!sameSize && update.fromSize !== kept.size) return { status: 'needs-proof' };
      const fault = consistencyFault(kept, offered, sameSize ? [] : update.consistency);
      if (fault) {
        const evidence = this.saveEvidence({ kept: this.checkpoint, offered: update });
        const reason = `The coordinator's log does not extend the one that this site saw: ${fault}. See ${evidence}.`;
        return { status: 'refused', rule: 'log-rewritten', reason };
      }
      if (sameSize) return { status: 'accepted' };
    }
    writePrivateFile(this.path, update.checkpoint, 'old-or-new');
    return { status: 'accepted' };
  }

  /** Trusts the next checkpoint afresh, as after the restore of a backup. The old one stays as evidence. */
  reset(): void {
    rmSync(this.objectionPath, { force: true });
    const { checkpoint } = this;
    if (checkpoint !== undefined)
      renameSync(this.path, this.evidencePath(`reset-${hashOf(checkpoint).slice(0, 16)}.txt`));
  }

  private open(note: string): Checkpoint | undefined {
    if (this.verified?.note === note) return this.verified.checkpoint;
    const checkpoint = openCheckpoint(note, this.coordinator.publicKey);
    if (checkpoint?.origin !== this.coordinator.origin) return undefined;
    this.verified = { note, checkpoint };
    return checkpoint;
  }

  private kept(): Checkpoint | undefined {
    const { checkpoint } = this;
    if (checkpoint === undefined) return undefined;
    const kept = this.open(checkpoint);
    if (kept) return kept;
    throw new TributaryError(
      'checkpoint-damaged',
      `${this.path} is not a checkpoint of this site's coordinator. Restore it, or remove it to trust the log afresh.`,
    );
  }

  private saveEvidence(conflict: { kept?: string; offered: LogUpdate }): string {
    const path = this.evidencePath(`conflict-${hashOf(conflict).slice(0, 16)}.json`);
    writeFileSync(path, JSON.stringify({ format: 'tributary-log-conflict', version: 1, ...conflict }, null, 2));
    return path;
  }

  private evidencePath(name: string): string {
    const conflicts = join(this.folder, 'conflicts');
    mkdirSync(conflicts, { recursive: true });
    return join(conflicts, name);
  }
}
