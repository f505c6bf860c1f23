import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { renderToString } from 'preact-render-to-string';
import type { Provenance, Result } from '#protocol';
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
export function reportHtml(result: Result, provenance: Provenance): string {
  const page = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content={REPORT_POLICY} />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${result.name} · Tributary report`}</title>
        <style dangerouslySetInnerHTML={{ __html: STYLES }} />
      </head>
      <body>
        <main>
          <header>
            <p class="masthead">
              <span>Tributary report</span> <span>{utcText(provenance.createdAt)}</span>
            </p>
            <h1>{result.name}</h1>
            <ResultSummary result={result} />
          </header>
          <ResultView result={result} provenance={provenance} />
        </main>
      </body>
    </html>
  );
  return `<!doctype html>\n${renderToString(page)}\n`;
}
