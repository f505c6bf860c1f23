import * as z from 'zod';
import { canonicalJson, publicKeySchema } from '#protocol';
import type { Findings } from '../findings.js';
import type { Checkpoint } from './checkpoint.js';
import { entrySchema, type Entry } from './entry.js';
import { Frontier, leafHash } from './merkle.js';

/** The first line of an export. Each further line is an entry, byte for byte as it was hashed. */
export const exportHeaderSchema = z.strictObject({
  format: z.literal('tributary-log'),
  version: z.literal(1),
  publicKey: publicKeySchema,
  checkpoint: z.string(),
});
export type ExportHeader = z.infer<typeof exportHeaderSchema>;

function readEntry(text: string): Entry | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return entrySchema.safeParse(value).success && canonicalJson(value) === text ? (value as Entry) : undefined;
  } catch {
    return undefined;
  }
}

/** Rebuilds the tree from its entries, in O(log n) memory, and holds it to each checkpoint as it reaches its size. */
export class LogVerifier {
  private readonly frontier = new Frontier();
  private expectedIndex = 0;

  constructor(
    private readonly own: Checkpoint,
    private readonly pinned: Checkpoint[],
    private readonly findings: Findings,
  ) {
    this.compareRoots();
  }

  get size(): number {
    return this.frontier.size;
  }

  /** Returns the entry, if the text is one, and the hashes of the subtrees that it completes. */
  add(text: string): { entry?: Entry; subtrees: string[] } {
    const entry = readEntry(text);
    const part = `entry ${this.expectedIndex}`;
    if (!entry) this.findings.fail(part, 'It is not an entry in canonical JSON.');
    else if (entry.index !== this.expectedIndex) {
      this.findings.fail(part, `Entry ${entry.index} stands in its place: entries were removed or reordered.`);
    }
    this.expectedIndex = (entry?.index ?? this.expectedIndex) + 1;
    const subtrees = this.frontier.append(leafHash(text));
    this.compareRoots();
    return { entry, subtrees };
  }

  finish(): void {
    if (this.size > this.own.size) {
      this.findings.fail('log', `It has ${this.size} entries, but its checkpoint covers only ${this.own.size}.`);
    }
    for (const checkpoint of [this.own, ...this.pinned]) {
      if (checkpoint.size > this.size) {
        this.findings.fail(
          'log',
          `It is cut short: it has ${this.size} entries, and ${this.nameOf(checkpoint)} covers ${checkpoint.size}.`,
        );
      }
    }
  }

  private compareRoots(): void {
    for (const checkpoint of [this.own, ...this.pinned]) {
      if (checkpoint.size !== this.size || checkpoint.root === this.frontier.root()) continue;
      this.findings.fail(
        'log',
        `Its first ${this.size} entries are not those of ${this.nameOf(checkpoint)}: the root should be ${checkpoint.root}, but comes to ${this.frontier.root()}.`,
      );
    }
  }

  private nameOf(checkpoint: Checkpoint): string {
    return checkpoint === this.own ? 'its own checkpoint' : 'the checkpoint that you gave';
  }
}
