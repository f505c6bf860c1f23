import type { Imputed } from '#protocol';
import type { Frame } from './frame.js';

/** The completed copies of one study's rows. All have the same rows in the same order, and one coding. */
export interface Copies {
  count: number;
  /** By the name of each column that has imputed values: 1 at those rows, which go by a frame's `places`. */
  gaps: Map<string, Uint8Array>;
  /** How each was imputed, where that was done here. */
  methods?: Map<string, Imputed['variables'][number]['method']>;
  iterations?: number;
  /** The file lacks the incomplete copy, so `gaps` are only the cells in which the copies differ. */
  isInferred?: boolean;
  /** From 0. A copy is made when it is asked for, and not kept. */
  frame(copy: number): Frame;
}
