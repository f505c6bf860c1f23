import type { Result, StudyResult } from '#protocol';
import { count, fixed } from './numbers.js';
import { basisOf } from './wording.js';

export interface StudyColumn {
  title: string;
  /** What the title leaves unsaid. */
  note?: string;
  cell(study: StudyResult): string | undefined;
}

export const studySize = ({ n }: StudyResult): string => (n === 'population' ? n : count(n));

/** The columns of a table of studies that only some results need. */
export function optionalStudyColumns(result: Result): StudyColumn[] {
  const { studies, weighting, rounds } = result;
  const basis = basisOf(result);
  const isAnyBlurred = studies.some(({ blur }) => blur);
  const columns: StudyColumn[] = [
    {
      title: 'Dropped',
      note: 'Dropped rows had missing values.',
      cell: ({ rowsDropped }) => (rowsDropped ? count(rowsDropped) : undefined),
    },
    {
      title: 'Imputed',
      note: 'Where a study imputed, the table has the share of its rows and the largest fraction of missing information (FMI).',
      cell: ({ imputation }) =>
        imputation && `${fixed(100 * imputation.incompleteShare, 0)}%, FMI ${fixed(imputation.missingInformation, 2)}`,
    },
    {
      title: 'Last round',
      note: 'A study that missed a later round keeps its last answer.',
      cell: ({ round }) => (round !== undefined && round < (rounds?.made ?? 1) ? String(round) : undefined),
    },
    {
      title: 'Held back',
      note: 'Rows were held back so that no patient showed in the difference between two releases.',
      cell: ({ heldBack }) => (heldBack?.atMost ? `≤ ${count(heldBack.atMost)}` : undefined),
    },
    {
      title: 'Blur',
      note: 'A site’s blur moves its figures at random by about that many patients’ worth, which the intervals allow for.',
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
      note: `The baseline ratio compares the study’s baseline hazard with the ${basis} hazard.`,
      cell: ({ baseline }) => baseline?.estimate.toPrecision(3),
    },
    {
      title: 'Effective rows',
      note: `Effective rows are what the ${basis} rows are worth once weighted to the study’s case mix.`,
      cell: ({ caseMix }) => caseMix && count(caseMix.effectiveSampleSize),
    },
  ];
  return columns.filter(({ cell }) => studies.some(cell));
}
