import type { VNode } from 'preact';
import type { Coefficient, Result } from '#protocol';
import { effectWriter, type Interval } from '../text/numbers.js';
import { completeSites, newSiteOf, OWN_FITS } from '../text/sites.js';
import type { Series } from '../text/tables.js';
import { intervalHeading, isRatioModel, termName } from '../text/wording.js';
import { axisFor, type Axis } from './axis.js';
import { ForestTable, type ForestRow } from './forest-table.js';
import { inRuns, MOST_ROWS } from './panels.js';
import { isPlotted } from './terms.js';

/** With more sites than this, a plot has those at each end. */
const MOST_SITES = 30;
/** A small site's own interval may reach this many times the others' span beyond them, and is cut there. */
const REACH = 2;

const limitsOf = (fits: (Interval | undefined)[]): number[] =>
  fits.flatMap((fit) => (fit ? [fit.lower, fit.upper] : []));

function axisOf(rows: ForestRow[], asRatio: boolean): Axis {
  const final = [0, ...limitsOf(rows.flatMap(({ fits }) => [fits.integrated, fits.other]))];
  const alone = rows.flatMap(({ fits }) => fits.internal ?? []);
  const widths = alone.map(({ lower, upper }) => upper - lower).sort((a, b) => a - b);
  const least = Math.min(...final);
  const most = Math.max(...final);
  const reach = REACH * Math.max(most - least, widths[Math.floor(widths.length / 2)] ?? 0);
  return axisFor(
    [...final, ...limitsOf(alone).map((limit) => Math.min(Math.max(limit, least - reach), most + reach))],
    asRatio,
  );
}

function siteRows(result: Result, coefficient: Coefficient, asRatio: boolean): ForestRow[] {
  const rows = completeSites(result).flatMap(({ name, own }) => {
    const fit = own.find(({ term }) => term === coefficient.term);
    const integrated = result.weighting === 'random' ? fit : undefined;
    const shown = integrated ?? fit?.internal;
    if (!shown) return [];
    return {
      name,
      fits: { internal: fit?.internal, integrated },
      write: effectWriter(shown, asRatio),
      at: shown.estimate,
    };
  });
  if (rows.length <= MOST_SITES) return rows;
  return rows.sort((a, b) => a.at - b.at).toSpliced(MOST_SITES / 2, rows.length - MOST_SITES);
}

function TermPlot({ result, coefficient }: { result: Result; coefficient: Coefficient }): VNode {
  const asRatio = isRatioModel(result.model);
  const isRandom = result.weighting === 'random';
  const write = effectWriter(coefficient, asRatio);
  const rows: ForestRow[] = [
    ...siteRows(result, coefficient, asRatio),
    { name: isRandom ? 'Average site' : 'All sites', fits: { integrated: coefficient }, write, isTotal: true },
    ...(isRandom ? [{ name: 'A new site', fits: { other: newSiteOf(coefficient) }, write, isTotal: true }] : []),
  ];
  const names = new Map<Series, string>([
    ['internal', OWN_FITS[0]],
    ['integrated', OWN_FITS[1]],
  ]);
  if (isRandom) names.set('other', 'Predicted');
  const axis = axisOf(rows, asRatio);
  const panels = inRuns(rows, MOST_ROWS + 4).map((run) => ({ axis, rows: run }));
  return (
    <div class="study">
      <h3>{termName(coefficient)}</h3>
      <ForestTable title="Site" heading={intervalHeading(result.model)} names={names} panels={panels} withP={false} />
    </div>
  );
}

/** For each term, a forest plot of the complete sites. */
export function SitePlots({ result }: { result: Result }): VNode {
  const notes = [
    'These are the sites that have every variable. “Alone” is from the site’s rows only, where they can say.',
    result.weighting === 'random' &&
      '“With the others” is the best estimate for that site’s own patients. The interval for a new site is where the true value of a site that took no part would lie.',
    'An interval that runs off the axis ends in an arrow.',
    completeSites(result).length > MOST_SITES &&
      `Each plot has the ${MOST_SITES / 2} lowest and the ${MOST_SITES / 2} highest sites.`,
  ];
  return (
    <>
      <p class="note">{notes.filter(Boolean).join(' ')}</p>
      {result.coefficients.map(
        (coefficient) => isPlotted(result, coefficient) && <TermPlot result={result} coefficient={coefficient} />,
      )}
    </>
  );
}
