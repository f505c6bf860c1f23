import type { Result, StudyResult } from '#protocol';
import { count } from './numbers.js';

export interface StudyColumn {
  title: string;
  cell(study: StudyResult): string | undefined;
}

export const studySize = ({ n }: StudyResult): string => (n === 'population' ? n : count(n));

/** The columns of a table of studies that only some results need. */
export function optionalStudyColumns({ studies, weighting }: Result): StudyColumn[] {
  const columns: StudyColumn[] = [
    { title: 'Dropped', cell: ({ rowsDropped }) => (rowsDropped ? count(rowsDropped) : undefined) },
    { title: 'Held back', cell: ({ heldBack }) => (heldBack?.atMost ? `≤ ${count(heldBack.atMost)}` : undefined) },
    {
      title: 'Clusters',
      cell: ({ sampling }) => (sampling?.cluster && sampling.clusters ? count(sampling.clusters) : undefined),
    },
    { title: 'Weight', cell: ({ weight }) => (weighting === 'adaptive' ? weight.toPrecision(2) : undefined) },
    { title: 'Baseline ratio', cell: ({ baseline }) => baseline?.estimate.toPrecision(3) },
    { title: 'Effective rows', cell: ({ caseMix }) => caseMix && count(caseMix.effectiveSampleSize) },
  ];
  return columns.filter(({ cell }) => studies.some(cell));
}
