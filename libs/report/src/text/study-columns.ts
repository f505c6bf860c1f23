import type { Result, StudyResult } from '#protocol';
import { count } from './numbers.js';

export interface StudyColumn {
  title: string;
  /** What the title leaves unsaid. */
  note?: string;
  cell(study: StudyResult): string | undefined;
}

export const BLUR_NOTE =
  'A site’s blur moves its figures at random by about that many patients’ worth, which the intervals allow for.';

export const studySize = ({ n }: StudyResult): string => (n === 'population' ? n : count(n));

/** The columns of a table of studies that only some results need. */
export function optionalStudyColumns({ studies, weighting }: Result): StudyColumn[] {
  const isAnyBlurred = studies.some(({ blur }) => blur);
  const columns: StudyColumn[] = [
    {
      title: 'Dropped',
      note: 'Dropped rows had missing values.',
      cell: ({ rowsDropped }) => (rowsDropped ? count(rowsDropped) : undefined),
    },
    {
      title: 'Held back',
      note: 'Rows were held back so that no patient showed in the difference between two releases.',
      cell: ({ heldBack }) => (heldBack?.atMost ? `≤ ${count(heldBack.atMost)}` : undefined),
    },
    {
      title: 'Blur',
      note: BLUR_NOTE,
      cell: ({ blur, source }) => (isAnyBlurred && source === 'summary' ? String(blur ?? 'exact') : undefined),
    },
    {
      title: 'Clusters',
      cell: ({ sampling }) => (sampling?.cluster && sampling.clusters ? count(sampling.clusters) : undefined),
    },
    {
      title: 'Weight',
      note: 'The tests are those before weighting.',
      cell: ({ weight }) => (weighting === 'adaptive' ? weight.toPrecision(2) : undefined),
    },
    {
      title: 'Baseline ratio',
      note: 'The baseline ratio is the study’s baseline hazard over the internal one.',
      cell: ({ baseline }) => baseline?.estimate.toPrecision(3),
    },
    {
      title: 'Effective rows',
      note: 'Effective rows are what the internal rows are worth once weighted to the study’s case mix.',
      cell: ({ caseMix }) => caseMix && count(caseMix.effectiveSampleSize),
    },
  ];
  return columns.filter(({ cell }) => studies.some(cell));
}
