import type { AuditEntry } from '#api';
import type { Comparison, Trace } from '#audit';
import { aligned, figure, paragraphs, section } from '../verify/layout.js';

const SHORT_HASH = 12;

export function describeEntries(entries: AuditEntry[]): string {
  if (entries.length === 0) return 'No entry matches.\n';
  const rows = entries.map(({ index, time, actor, action, subjects, hashes, details }) => {
    const about = [
      ...Object.entries({ ...subjects, ...details }).map(
        ([name, value]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`,
      ),
      ...Object.entries(hashes).map(([name, hash]) => `${name}#${hash.slice(0, SHORT_HASH)}`),
    ];
    return [String(index), time, actor, action, about.join(' ')];
  });
  return `${aligned([['Entry', 'Time', 'Actor', 'Action', 'About'], ...rows]).join('\n')}\n`;
}

const logged = ({ index, time, actor }: Trace['run']['started']): string => `${time} by ${actor} (entry ${index})`;

const withError = ({ estimate, se }: { estimate: number; se: number }): string =>
  `${figure(estimate)} (SE${figure(se)})`;

function studyLines({ source, summaryHash, site, rounds }: Trace['studies'][number]): string[] {
  if (source === 'typed') return ['figures typed into the plan'];
  if (!site) return [`summary ${summaryHash}`, 'unsigned: it came with the plan'];
  return [
    `summary ${summaryHash}`,
    `signed by site "${site.name}" with the key of id ${site.keyId}`,
    ...(rounds?.map(
      ({ round, summaryHash: hash, accepted }) =>
        `round ${round}: ${hash.slice(0, SHORT_HASH)}, accepted ${logged(accepted)}`,
    ) ?? [`accepted ${logged(site.accepted)}`]),
    ...(site.standsSince ? [`repeats the release of ${site.standsSince}`] : []),
  ];
}

export function describeTrace({ run, plan, data, studies, missing, resultHash, estimates }: Trace): string {
  return paragraphs(
    ...estimates.flatMap(({ term, internal, without, ...integrated }) =>
      section(
        `Estimate of ${term}`,
        aligned([
          ['integrated', withError(integrated)],
          [data ? 'internal data alone' : 'complete sites alone', withError(internal)],
          ...without.map(({ study, ...left }) => [`without "${study}"`, withError(left)]),
        ]),
      ),
    ),
    ...section(`Run ${run.id}`, [
      `result ${resultHash}`,
      `started ${logged(run.started)}`,
      `ended ${logged(run.succeeded)}`,
      `computed by Tributary ${run.software}`,
    ]),
    ...section(`Plan "${plan.name}", version ${plan.version}`, [
      plan.formula,
      `hash ${plan.hash}`,
      `submitted ${logged(plan.submitted)}`,
    ]),
    ...(data ? section(`Internal data "${data.name}", n = ${data.n}`, [`SHA-256 ${data.hash}`]) : []),
    ...studies.flatMap((study) => section(`Study "${study.name}", n = ${study.n}`, studyLines(study))),
    ...missing.flatMap(({ name, reason }) => section(`Study "${name}" is missing`, [reason])),
  );
}

const NAMES: Record<string, string> = {
  data: 'internal data',
  'data and plan': 'internal data and plan',
  levels: "the levels in the sites' dictionaries",
  interaction: 'the studies together',
};

const nameOf = (kind: string, study?: string): string =>
  study === undefined ? (NAMES[kind] ?? kind) : `study "${study}"`;

function shiftLines({ from, to, shift = 0, shiftInSe = 0, causes }: Comparison['estimates'][number]): string[] {
  if (!from || !to)
    return [
      `only in the ${from ? 'first' : 'second'} run: ${withError(from ?? (to as NonNullable<typeof to>)).trim()}`,
    ];
  const largestFirst = causes.toSorted((a, b) => Math.abs(b.shift) - Math.abs(a.shift));
  return [
    `${withError(from).trim()} → ${withError(to).trim()}: ${figure(shift, '+')}, or ${Math.abs(shiftInSe).toFixed(2)} standard errors`,
    ...aligned(largestFirst.map((cause) => [figure(cause.shift, '+'), `from ${nameOf(cause.cause, cause.study)}`])),
  ];
}

export function describeComparison({ from, to, inputs, estimates }: Comparison): string {
  const heading = `From run ${from} to run ${to}`;
  if (inputs.length === 0) return paragraphs(heading, 'No input changed, and no estimate moved.');
  const changes = inputs.map(({ input, study, change, ...hashes }) => [
    nameOf(input, study),
    change,
    [hashes.from, hashes.to].flatMap((hash) => hash?.slice(0, SHORT_HASH) ?? []).join(' → '),
  ]);
  return paragraphs(
    heading,
    ...section('Inputs', aligned(changes)),
    ...estimates.flatMap((estimate) => section(`Estimate of ${estimate.term}`, shiftLines(estimate))),
  );
}
