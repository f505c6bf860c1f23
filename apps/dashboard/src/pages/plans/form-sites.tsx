import type { VNode } from 'preact';
import type { PlanInput } from '#protocol';
import { Choice, TextField, Tick, toggled } from '../../parts/form.js';
import * as drafts from './draft.js';
import type { Draft, Editing, SiteChoices, SiteOffer } from './draft.js';
import { studyOf } from './write-plan.js';

/** Why a site is not proposed, or cannot be asked. */
function doubtAbout(draft: Draft, site: SiteOffer): string | undefined {
  const lacking = drafts.outcomeColumns(draft).filter((name) => drafts.offers(site, name) === false);
  if (drafts.isWritten(draft, site)) return 'It is asked as written in YAML.';
  if (lacking.length > 0) return `Not asked: it lacks ${lacking.join(' and ')}.`;
  if (drafts.chosenTerms(draft, site).length === 0) return 'Not asked: it has no term to report.';
  if (!site.hasJoined) return 'It has not joined yet, so it cannot answer.';
  return site.variables ? undefined : 'It publishes no dictionary. If you ask it, untick the terms that it lacks.';
}

interface SiteProps {
  draft: Draft;
  site: SiteOffer;
  choose(changes: SiteChoices): void;
}

function SiteRows({ draft, site, choose }: SiteProps): VNode {
  const { only = '', isSubgroup = true, imputation } = drafts.choicesFor(draft, site);
  const settings = [only.trim() && `only where ${only}`, imputation && 'imputed'].filter(Boolean);
  return (
    <details>
      <summary>Its rows{settings.length > 0 && `: ${settings.join(', ')}`}</summary>
      <TextField
        label="Only rows where"
        placeholder="all eligible rows"
        value={only}
        onChange={(text) => choose({ only: text })}
      />
      {only.trim() && !drafts.isComplete(draft, site) && (
        <Tick checked={isSubgroup} onChange={(on) => choose({ isSubgroup: on })}>
          Compare it with the same subgroup of the {drafts.hasData(draft) ? 'internal' : 'complete sites’'} rows
        </Tick>
      )}
      <Tick
        checked={imputation !== undefined}
        onChange={(on) => choose({ imputation: on ? { copies: drafts.COPIES } : undefined })}
      >
        Impute its missing values
      </Tick>
    </details>
  );
}

function SiteModel(props: SiteProps): VNode {
  const { site, draft, choose } = props;
  const possible = drafts.isWritten(draft, site) ? [] : drafts.possibleTerms(draft, site);
  const chosen = drafts.chosenTerms(draft, site);
  const isTicked = drafts.isTicked(draft, site);
  const isAsked = studyOf(draft, site) !== undefined;
  const { without = [] } = drafts.choicesFor(draft, site);
  return (
    <fieldset class="box">
      <legend>
        {possible.length > 0 ? (
          <Tick checked={isTicked} onChange={(isAsked) => choose({ isAsked })}>
            {site.name}
          </Tick>
        ) : (
          site.name
        )}
      </legend>
      {isTicked &&
        possible.map((term) => (
          <Tick checked={chosen.includes(term)} onChange={(on) => choose({ without: toggled(without, term, !on) })}>
            {term}
          </Tick>
        ))}
      <p class="note">
        {isAsked && <code>{drafts.formulaOf(draft, chosen)}</code>}{' '}
        {isAsked && drafts.isComplete(draft, site) && 'It is complete, and gets a model of its own. '}
        {doubtAbout(draft, site) ?? (!isTicked && 'Not asked.')}
      </p>
      {isAsked && <SiteRows {...props} />}
    </fieldset>
  );
}

function Combining({ draft, change }: Editing): VNode {
  const { settings } = draft;
  const hasData = drafts.hasData(draft);
  const usual = hasData ? 1 : 4;
  const rounds = settings.rounds ?? usual;
  const set = (changes: Draft['settings']): void => change({ settings: { ...settings, ...changes } });
  return (
    <div class="choices">
      <Choice
        label="The populations"
        value={settings.weighting ?? (hasData ? 'fixed' : 'random')}
        onChange={(weighting) => set({ weighting: weighting as PlanInput['weighting'] })}
        options={[
          ['random', 'May differ (random)'],
          ['fixed', 'Are all the same (fixed)'],
          ['adaptive', 'All but a few are the same (adaptive)'],
        ]}
      />
      {drafts.allowsRounds(draft) && (
        <Choice
          label="Rounds"
          hint="Small sites need more than one."
          value={String(rounds)}
          onChange={(most) => set({ rounds: Number(most) === usual ? undefined : Number(most) })}
          options={[...new Set([1, 2, 3, 4, rounds])].map((most) => [
            String(most),
            most === 1 ? 'One' : `At most ${most}`,
          ])}
        />
      )}
    </div>
  );
}

export function Sites(props: Editing): VNode {
  const { draft, sites, change } = props;
  const choose = (site: SiteOffer) => (changes: SiteChoices) =>
    change({ sites: { ...draft.sites, [site.name]: { ...drafts.choicesFor(draft, site), ...changes } } });
  return (
    <section>
      <h2>What each site reports</h2>
      <p class="note lead">
        {sites.length === 0
          ? 'No site has been invited yet, so the result will be the internal fit.'
          : 'Each ticked site is asked for the largest model that its variables allow. Untick a term to leave it out.'}
      </p>
      {drafts.hasModel(draft) &&
        sites.map((site) => <SiteModel key={site.name} draft={draft} site={site} choose={choose(site)} />)}
      <Combining {...props} />
    </section>
  );
}
