import type { ComponentChildren, VNode } from 'preact';
import { MODEL_TRAITS, type Provenance, type Result } from '#protocol';
import { SplinePlots, SurvivalPlots } from '../plots/fitted-curves.js';
import { ForestPlot } from '../plots/forest.js';
import { LeaveOneOutPlot } from '../plots/leave-one-out.js';
import { PrecisionPlot } from '../plots/precision.js';
import { isPlotted } from '../plots/terms.js';
import { TracePlot } from '../plots/trace.js';
import { methodsParagraph } from '../text/methods.js';
import { patientCells, predictionCells } from '../text/tables.js';
import { counted, factsOf } from '../text/wording.js';
import { CoefficientTable } from './coefficients.js';
import { Diagnostics } from './diagnostics.js';
import { ProvenanceView } from './provenance.js';
import { hasManyStudies, Studies, StudyFigures } from './studies.js';
import { CellTable } from './table.js';

export function Section({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <section>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

/** The model and its data, in two lines. */
export function ResultSummary({ result }: { result: Result }): VNode {
  const { model, formula, studies } = result;
  const rows = studies.reduce((total, { n }) => total + (n === 'population' ? 0 : n), 0);
  const sized = studies.length > 0 && studies.every(({ n }) => n !== 'population');
  const external = `${counted(studies.length, 'external study', 'external studies')}${sized ? ` of ${counted(rows, 'row')}` : ''}`;
  return (
    <div class="summary">
      <p>
        {MODEL_TRAITS[model].name} model: <code>{formula}</code>
      </p>
      <p>{[...factsOf(result), studies.length > 0 ? external : 'no external studies'].join(' · ')}</p>
    </div>
  );
}

function Warnings({ warnings }: Pick<Result, 'warnings'>): VNode {
  // A warning puts a plan's settings in backquotes.
  const styled = (message: string): ComponentChildren =>
    message.split(/(?<=^|\s)`([a-z]+(?:: [a-z]+)?)`/).map((part, i) => (i % 2 ? <code>{part}</code> : part));
  return (
    <section class="warnings">
      <h2>{counted(warnings.length, 'warning')}</h2>
      <ul>
        {warnings.map(({ message }) => (
          <li>{styled(message)}</li>
        ))}
      </ul>
    </section>
  );
}

function Patients({ result }: { result: Result }): VNode {
  const weighted = [result, ...result.studies].some(({ sampling }) => sampling?.weights);
  return (
    <figure>
      <CellTable label="Each study’s patients" cells={patientCells(result)} />
      <figcaption>
        These are the rows used. A dash marks what a study was not asked.
        {weighted && ' Means and shares take any sampling weights; counts do not.'}
      </figcaption>
    </figure>
  );
}

function Predictions({ result }: { result: Result }): VNode {
  return (
    <>
      <figure class="predictions">
        <CellTable label="Predictions" cells={predictionCells(result)} />
      </figure>
      <SurvivalPlots result={result} />
    </>
  );
}

interface ResultViewProps {
  result: Result;
  provenance: Provenance;
  /** Wraps what only a result with many studies has: all their figures. */
  Appendix?: typeof Section;
}

/** A whole result, as the report and the dashboard show it. */
export function ResultView({ result, provenance, Appendix = Section }: ResultViewProps): VNode {
  const { studies, warnings, coefficients } = result;
  const hasEffects = coefficients.some((coefficient) => isPlotted(result, coefficient));
  const section = (shown: boolean, title: string, View: (props: { result: Result }) => VNode | null): VNode | false =>
    shown && (
      <Section title={title}>
        <View result={result} />
      </Section>
    );
  return (
    <div class="result">
      {warnings.length > 0 && <Warnings warnings={warnings} />}
      {section(result.patients !== undefined, 'The patients', Patients)}
      {section(hasEffects, 'Estimates', ForestPlot)}
      {section(result.splines !== undefined, 'Curved effects', SplinePlots)}
      {section(result.predictions !== undefined, 'Predictions', Predictions)}
      {section(result.heterogeneity !== undefined && hasEffects, 'If the populations differ', TracePlot)}
      {section(studies.length > 0, 'Precision gained', PrecisionPlot)}
      {section(true, 'Coefficients', CoefficientTable)}
      {section(studies.length > 0, 'Studies against the internal fit', Studies)}
      {section(studies.length > 1 && hasEffects, 'Leaving out one study', LeaveOneOutPlot)}
      {section(true, 'Checks of the internal model', Diagnostics)}
      <Section title="Methods">
        <p class="methods">{methodsParagraph(result, provenance.software)}</p>
      </Section>
      <Section title="Provenance">
        <ProvenanceView provenance={provenance} />
      </Section>
      {hasManyStudies(result) && (
        <Appendix title="Every study’s figures">
          <StudyFigures result={result} />
        </Appendix>
      )}
    </div>
  );
}
