import type { VNode } from 'preact';
import type { Result } from '#protocol';
import { completeSites, effectsCsv, hasOwnPredictions, predictionsCsv, runFileName, sitesCsv } from '#report';
import { DownloadButton } from '../../parts/action-button.js';

interface DownloadProps {
  id: string;
  planName: string;
}

export function BundleButton({ id, planName }: DownloadProps): VNode {
  return (
    <DownloadButton fileName={runFileName(planName, id, 'bundle.json')} content={(api) => api.audit.bundle(id)}>
      Evidence bundle
    </DownloadButton>
  );
}

export function Downloads({ id, planName }: DownloadProps): VNode {
  return (
    <div class="actions" role="group" aria-label="Download">
      <DownloadButton fileName={runFileName(planName, id, 'html')} content={(api) => api.reports.html(id)}>
        Report
      </DownloadButton>
      <DownloadButton fileName={runFileName(planName, id, 'csv')} content={(api) => api.reports.csv(id)}>
        CSV
      </DownloadButton>
      <BundleButton id={id} planName={planName} />
    </div>
  );
}

/** The files that the page can make from the result itself. */
export function MoreFiles({ id, planName, result }: DownloadProps & { result: Result }): VNode {
  const file = (label: string, ending: string, write: (of: Result) => string): VNode => (
    <DownloadButton fileName={runFileName(planName, id, ending)} content={async () => write(result)}>
      {label}
    </DownloadButton>
  );
  return (
    <section>
      <h2>More files</h2>
      <div class="actions">
        {file('Result as JSON', 'json', (whole) => `${JSON.stringify(whole, null, 2)}\n`)}
        {(result.predictions ?? hasOwnPredictions(result)) && file('Predictions', 'predictions.csv', predictionsCsv)}
        {result.effects && file('Effects', 'effects.csv', effectsCsv)}
        {completeSites(result).length > 0 && file('Sites’ own models', 'sites.csv', sitesCsv)}
      </div>
      {result.predictor && (
        <p class="note closing">
          With the JSON alone, <code>tributary predict RESULT DATA</code> predicts for other patients.
        </p>
      )}
    </section>
  );
}
