import type { VNode } from 'preact';
import { MODEL_TRAITS, type Result, type StudyResult } from '#protocol';
import { Chart } from '../plots/chart.js';
import { gapAxis, GapCell, GapPlot } from '../plots/gaps.js';
import { fixed, journalP } from '../text/numbers.js';
import { optionalStudyColumns, studySize } from '../text/study-columns.js';
import { addedStudies, basisOf } from '../text/wording.js';
import { numberColumn, Table, type Column } from './table.js';

type Test = Result['compatibility'];

/** With more studies than this, each gets one line of the plot, and its figures move to an appendix. */
const MOST_IN_FULL = 6;

export const hasManyStudies = (result: Result): boolean => addedStudies(result).length > MOST_IN_FULL;

export function testColumns<Row extends Test>(): Column<Row>[] {
  return [
    numberColumn('χ²', ({ statistic }) => fixed(statistic, 2)),
    numberColumn('df', ({ df }) => df),
    numberColumn('p', ({ p }) => (p < 0.05 ? <strong class="alert">{journalP(p)}</strong> : journalP(p))),
  ];
}

function CompatibilityTable({ result }: { result: Result }): VNode {
  type Row = Test & { study?: StudyResult };
  const { studies, compatibility } = result;
  const optional = optionalStudyColumns(result);
  const columns: Column<Row>[] = [
    { title: 'Study', cell: ({ study }) => study?.name ?? <strong>All studies</strong> },
    {
      title: 'Source',
      cell: ({ study }) => study && (study.own ? 'complete site' : study.source === 'typed' ? 'typed in' : 'summary'),
      kind: 'word',
    },
    numberColumn('N', ({ study }) => study && studySize(study)),
    ...optional.map(({ title, cell }) => numberColumn<Row>(title, ({ study }) => study && cell(study))),
    ...testColumns<Row>(),
  ];
  const rows = [...studies.map((study) => ({ ...study, study })), ...(studies.length > 1 ? [compatibility] : [])];
  return (
    <figure>
      <Table label="Compatibility of the studies" columns={columns} rows={rows} />
      <figcaption>
        Each test asks whether a study’s figures agree with the{' '}
        {result.consortium ? 'other complete sites' : 'internal fit'}. A small p says that they do not; a large one does
        not prove that they do.{' '}
        {result.weighting === 'random' && 'The tests take all populations to be alike, which the estimates do not. '}
        {optional.flatMap(({ note }) => note ?? []).join(' ')}
      </figcaption>
    </figure>
  );
}

const gapNote = (result: Result): string =>
  `A gap is the reported figure minus the ${basisOf(result)} prediction, in standard errors of that difference. About 1 in 20 lies outside the shaded band by chance.`;

function GapOverview({ result }: { result: Result }): VNode {
  const axis = gapAxis(result);
  const rows = addedStudies(result).map(({ name, figures }) => (
    <tr>
      <th scope="row">{name}</th>
      <GapCell axis={axis} figures={figures} />
      <td class="number">{fixed(Math.max(0, ...figures.map(({ z = 0 }) => Math.abs(z))), 2)}</td>
    </tr>
  ));
  return (
    <Chart
      kind="overview"
      names={['Study']}
      plot="Gaps, in standard errors"
      numbers={['Largest']}
      axis={axis}
      rows={rows}
      caption={`Each dot is one figure. ${gapNote(result)}`}
    />
  );
}

/** Every figure of every study. */
export function StudyFigures({ result }: { result: Result }): VNode {
  const axis = gapAxis(result);
  const kinds = new Set(addedStudies(result).flatMap(({ figures }) => figures.map(({ kind }) => kind)));
  const notes = [
    gapNote(result),
    !result.consortium && 'The updated figure draws on all the data.',
    kinds.has('coefficient') &&
      MODEL_TRAITS[result.model].ratio !== undefined &&
      `Coefficients are on the scale of ${MODEL_TRAITS[result.model].coefficient}.`,
    kinds.has('survival') && 'Survival is the probability of no event by that time.',
    kinds.has('incidence') && 'Incidence is the probability of the event by that time, where other events compete.',
    result.studies.some(({ baseline }) => baseline) && 'A gap in survival is what remains after the baseline ratio.',
    result.studies.some(({ caseMix }) => caseMix) && 'Means that are matched by weighting have no gap.',
  ];
  return (
    <>
      {addedStudies(result).map((study) => (
        <GapPlot axis={axis} study={study} />
      ))}
      <p class="note closing">{notes.filter(Boolean).join(' ')}</p>
    </>
  );
}

export function Studies({ result }: { result: Result }): VNode {
  return (
    <>
      <CompatibilityTable result={result} />
      {addedStudies(result).length > 0 &&
        (hasManyStudies(result) ? <GapOverview result={result} /> : <StudyFigures result={result} />)}
    </>
  );
}
