import type { ComponentChildren, VNode } from 'preact';
import type { Provenance, Result } from '#protocol';
import { SplinePlots, SurvivalPlots } from '../plots/fitted-curves.js';
import { ForestPlot } from '../plots/forest.js';
import { LeaveOneOutPlot } from '../plots/leave-one-out.js';
import { PrecisionPlot } from '../plots/precision.js';
import { isPlotted } from '../plots/terms.js';
import { TracePlot } from '../plots/trace.js';
import { effectCells, effectsNote } from '../text/effects.js';
import { methodsParagraph } from '../text/methods.js';
import { hasPatients, patientCells, patientsNote } from '../text/patients.js';
import { predictionCells } from '../text/tables.js';
import { counted, factsOf, modelName } from '../text/wording.js';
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
  const { formula, studies } = result;
  const rows = studies.reduce((total, { n }) => total + (n === 'population' ? 0 : n), 0);
  const sized = studies.length > 0 && studies.every(({ n }) => n !== 'population');
  const external = `${counted(studies.length, 'external study', 'external studies')}${sized ? ` of ${counted(rows, 'row')}` : ''}`;
  return (
    <div class="summary">
      <p>
        {modelName(result)}: <code>{formula}</code>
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
  return (
    <figure>
      <CellTable label="Each study’s patients" cells={patientCells(result)} />
      <figcaption>{patientsNote(result)}</figcaption>
    </figure>
  );
}

function Effects({ result }: { result: Result }): VNode {
  return (
    <figure class="intervals">
      <CellTable label="Effects" cells={effectCells(result)} />
      <figcaption>{effectsNote(result)}</figcaption>
    </figure>
  );
}

function Predictions({ result }: { result: Result }): VNode {
  return (
    <>
      <figure class="intervals">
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
  const hasSlopes = coefficients.some((coefficient) => isPlotted(result, coefficient));
  const section = (shown: boolean, title: string, View: (props: { result: Result }) => VNode | null): VNode | false =>
    shown && (
      <Section title={title}>
        <View result={result} />
      </Section>
    );
  return (
    <div class="result">
      {warnings.length > 0 && <Warnings warnings={warnings} />}
      {section(hasPatients(result), 'The patients', Patients)}
      {section(hasSlopes, 'Estimates', ForestPlot)}
      {section(Boolean(result.effects?.length), 'Effects', Effects)}
      {section(result.splines !== undefined, 'Curved effects', SplinePlots)}
      {section(result.predictions !== undefined, 'Predictions', Predictions)}
      {section(result.heterogeneity !== undefined && hasSlopes, 'If the populations differ', TracePlot)}
      {section(studies.length > 0, 'Precision gained', PrecisionPlot)}
      {section(true, 'Coefficients', CoefficientTable)}
      {section(studies.length > 0, 'Studies against the internal fit', Studies)}
      {section(studies.length > 1 && hasSlopes, 'Leaving out one study', LeaveOneOutPlot)}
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
