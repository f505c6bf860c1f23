import type { Changes, RunSummary, RunView, StudyProgress } from '#api';
import { table, when } from './print.js';

const figure = (value: number): string => String(Number(value.toPrecision(4)));
const signed = (value: number, text = figure(value)): string => (value > 0 ? `+${text}` : text);

function inputsText({ inputs }: Changes): string {
  const words = inputs.map(
    ({ input, study, change }) => `${input}${study === undefined ? '' : ` of "${study}"`} ${change}`,
  );
  return words.length === 0 ? 'no input changed' : words.join(', ');
}

export function runTable(runs: RunSummary[]): string {
  return table(
    runs,
    {
      Run: ({ id }) => id,
      Plan: ({ plan }) => `${plan.name} v${plan.version}`,
      Status: ({ status }) => status,
      Summaries: ({ releasedCount, studyCount }) => `${releasedCount}/${studyCount}`,
      Started: ({ startedAt }) => when(startedAt),
      Note: ({ failure, changes }) => failure?.code ?? (changes && inputsText(changes)) ?? '',
    },
    'No runs.',
  );
}

export function studyNote({ reason, stopped, round, standsSince, status }: StudyProgress): string {
  if (status === 'held') return "waits for the steward's approval";
  if (stopped && !reason) return `keeps its answer of round ${round}: ${stopped}`;
  return reason ?? (standsSince ? `repeats its release of ${when(standsSince)}` : '');
}

function changesText(changes: Changes): string {
  const moves = table(changes.estimates, {
    Term: ({ term }) => term,
    Before: ({ previous }) => figure(previous),
    Now: ({ estimate }) => figure(estimate),
    Shift: ({ shift }) => signed(shift),
    'In SEs': ({ shiftInSe }) => (shiftInSe === null ? null : signed(shiftInSe, shiftInSe.toFixed(2))),
  });
  return `Since run ${changes.previousRunId}: ${inputsText(changes)}.\n${moves}`.trimEnd();
}

export function runText(run: RunView): string {
  const { id, plan, status, releasedCount, studyCount, quorum, endedAt, failure, changes } = run;
  const heading = [
    `Run ${id} of "${plan.name}", version ${plan.version}: ${status}`,
    `Started ${when(run.startedAt)} by ${run.startedBy}. ${endedAt ? `Ended ${when(endedAt)}` : `Deadline ${when(run.deadline)}`}.`,
    // An earlier coordinator lists none.
    ...(run.outages ?? []).map(
      ({ from, to }) => `The coordinator could not hear sites from ${from} to ${to}, so the deadline moved by as much.`,
    ),
    ...(studyCount > 0 ? [`Summaries: ${releasedCount} of ${studyCount}, with a quorum of ${quorum}.`] : []),
    ...(run.rounds > 1 ? [`Round ${run.round} of at most ${run.rounds}.`] : []),
  ];
  const studies = table(run.studies, {
    Study: ({ study }) => study,
    Site: ({ site }) => site,
    Status: (study) => study.status,
    N: ({ n }) => n,
    Note: studyNote,
  });
  return [heading.join('\n'), studies, failure?.message, changes && changesText(changes)].filter(Boolean).join('\n\n');
}
