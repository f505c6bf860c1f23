import type { Component } from '../rows/row-vectors.js';

/** What the internal fit says about one figure. The component is r, each row's influence on it at fixed θ, per unit of sampling weight. */
export interface Constraint extends Component {
  /** On the scale of comparison: log(−log S) for survival. */
  predicted: number;
  /** B: its derivative in θ. */
  slope: number[];
  /** Its derivative in the log of the study's baseline multiple. */
  baselineSlope?: number;
  /** The part of the influence that moves with case-mix weights, where that is not r. */
  direct?: Component;
}
