import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { ComponentChildren } from 'preact';
import { renderToString } from 'preact-render-to-string';
import type { Evaluation, Provenance, Result } from '#protocol';
import { EvaluationView } from './plots/calibration.js';
import { utcText } from './views/provenance.js';
import { ResultSummary, ResultView } from './views/result-view.js';

const STYLES = ['result.css', 'report.css']
  .map((file) => readFileSync(new URL(`styles/${file}`, import.meta.url), 'utf8'))
  .join('\n')
  // A browser hashes the text with Unix line ends, whatever a checkout gave the files.
  .replaceAll('\r', '');

/** Lets the report's own styles apply, and nothing load or run. */
export const REPORT_POLICY = `default-src 'none'; style-src 'sha256-${createHash('sha256').update(STYLES).digest('base64')}'; base-uri 'none'; form-action 'none'`;

/** One self-contained page, with no scripts. */
function pageHtml(name: string, createdAt: string, summary: ComponentChildren, body: ComponentChildren): string {
  const page = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content={REPORT_POLICY} />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${name} · Tributary report`}</title>
        <style dangerouslySetInnerHTML={{ __html: STYLES }} />
      </head>
      <body>
        <main>
          <header>
            <p class="masthead">
              <span>Tributary report</span> <span>{utcText(createdAt)}</span>
            </p>
            <h1>{name}</h1>
            {summary}
          </header>
          {body}
        </main>
      </body>
    </html>
  );
  return `<!doctype html>\n${renderToString(page)}\n`;
}

export function reportHtml(result: Result, provenance: Provenance): string {
  const body = <ResultView result={result} provenance={provenance} />;
  return pageHtml(result.name, provenance.createdAt, <ResultSummary result={result} />, body);
}

export function evaluationHtml(evaluation: Evaluation, createdAt: string): string {
  return pageHtml(evaluation.name, createdAt, null, <EvaluationView evaluation={evaluation} />);
}
