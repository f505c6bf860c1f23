import type { ComponentChildren, VNode } from 'preact';
import type { Provenance, Result } from '#protocol';
import { SplinePlots, SurvivalPlots } from '../plots/fitted-curves.js';
import { ForestPlot } from '../plots/forest.js';
import { LeaveOneOutPlot } from '../plots/leave-one-out.js';
import { PrecisionPlot } from '../plots/precision.js';
import { SitePlots } from '../plots/sites.js';
import { isPlotted } from '../plots/terms.js';
import { TracePlot } from '../plots/trace.js';
import { methodsParagraph } from '../text/methods.js';
import {
  effectTables,
  imputationTables,
  ownModelTables,
  patientTables,
  predictionTables,
  type Noted,
} from '../text/sections.js';
import { addedStudies, counted, factsOf, fitsOf, modelName } from '../text/wording.js';
import { Coefficients } from './coefficients.js';
import { Diagnostics } from './diagnostics.js';
import { ProvenanceView } from './provenance.js';
import { hasManyStudies, Studies, StudyFigures } from './studies.js';
import { NotedTable } from './table.js';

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
  const { formula, consortium } = result;
  const studies = addedStudies(result);
  const rows = studies.reduce((total, { n }) => total + (n === 'population' ? 0 : n), 0);
  const kind = consortium ? 'other' : 'external';
  const size = studies.every(({ n }) => n !== 'population') ? ` of ${counted(rows, 'row')}` : '';
  const added =
    studies.length > 0 ? `${counted(studies.length, `${kind} study`, `${kind} studies`)}${size}` : `no ${kind} studies`;
  return (
    <div class="summary">
      <p>
        {modelName(result)}: <code>{formula}</code>
      </p>
      <p>{[...factsOf(result), added].join(' · ')}</p>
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

interface ResultViewProps {
  result: Result;
  provenance: Provenance;
  /** Wraps the long tables at the end. */
  Appendix?: typeof Section;
}

/** A whole result, as the report and the dashboard show it. */
export function ResultView({ result, provenance, Appendix = Section }: ResultViewProps): VNode {
  const { studies, warnings, coefficients, consortium, diagnostics } = result;
  const hasSlopes = coefficients.some((coefficient) => isPlotted(result, coefficient));
  const section = (shown: boolean, title: string, View: (props: { result: Result }) => VNode | null): VNode | false =>
    shown && (
      <Section title={title}>
        <View result={result} />
      </Section>
    );
  const tables = (
    title: string,
    all: Noted[],
    { Frame = Section, after }: { Frame?: typeof Section; after?: VNode } = {},
  ): VNode | false =>
    all.length > 0 && (
      <Frame title={title}>
        {all.map((table) => (
          <NotedTable {...table} />
        ))}
        {after}
      </Frame>
    );
  return (
    <div class="result">
      {warnings.length > 0 && <Warnings warnings={warnings} />}
      {tables('The patients', patientTables(result))}
      {section(hasSlopes, 'Estimates', ForestPlot)}
      {tables('Effects', effectTables(result))}
      {section(result.splines !== undefined, 'Curved effects', SplinePlots)}
      {section(consortium !== undefined && hasSlopes, 'Site by site', SitePlots)}
      {tables('Predictions', predictionTables(result), { after: <SurvivalPlots result={result} /> })}
      {tables('Missing values', imputationTables(result))}
      {section(result.heterogeneity !== undefined && hasSlopes, 'If the populations differ', TracePlot)}
      {section(fitsOf(result).differ, 'Precision gained', PrecisionPlot)}
      {section(true, 'Coefficients', Coefficients)}
      {section(studies.length > 0, `Studies against ${consortium ? 'each other' : 'the internal fit'}`, Studies)}
      {section(studies.length > 1 && hasSlopes, 'Leaving out one study', LeaveOneOutPlot)}
      {section(diagnostics.robustToModelSe.length > 0, 'Checks of the internal model', Diagnostics)}
      <Section title="Methods">
        <p class="methods">{methodsParagraph(result, provenance.software)}</p>
      </Section>
      <Section title="Provenance">
        <ProvenanceView provenance={provenance} />
      </Section>
      {tables('Each site’s own model', ownModelTables(result), { Frame: Appendix })}
      {hasManyStudies(result) && (
        <Appendix title="Every study’s figures">
          <StudyFigures result={result} />
        </Appendix>
      )}
    </div>
  );
}
