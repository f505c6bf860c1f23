import { counted, type LogVerification, type Verdict, type Verification } from '#audit';
import { aligned, figure, oneLine, paragraphs, section } from './layout.js';

const MOST_SHOWN = 20;

const messages = (statements: Verdict['checks']): string[] => statements.map(({ message }) => message);

function describeVerdict(
  { ok, checks, trusted, notes, failures }: Verdict,
  subject: string,
  facts: string[],
): string[] {
  const faults = failures.flatMap(({ part, message, unproved }) => (unproved ? [] : `${part}: ${message}`));
  const refusal =
    faults.length > 0
      ? `NOT VERIFIED: do not rely on this ${subject}.`
      : `Incomplete: nothing is wrong with this ${subject}, but it cannot be checked against your checkpoint.`;
  if (faults.length > MOST_SHOWN)
    faults.splice(MOST_SHOWN, Infinity, `… and ${faults.length - MOST_SHOWN} more, which --json lists.`);
  const trust = trusted.length > 0 ? `, with ${counted(trusted.length, 'thing')} taken on trust` : '';
  return [
    ...section('Checked', messages(checks), '✓ '),
    ...facts,
    ...section('Taken on trust', ok ? messages(trusted) : [], '! '),
    ...section('Notes', ok ? messages(notes) : [], '- '),
    ...section(
      'Cannot be checked',
      failures.flatMap(({ message, unproved }) => (unproved ? message : [])),
      '? ',
    ),
    ...section('Failed', faults, '✗ '),
    ok ? `Verified: the ${subject} holds${trust}.` : refusal,
  ];
}

/** What `tributary verify` prints. */
export function describeVerification(verification: Verification): string {
  const { ok, run, signers, estimates = [] } = verification;
  const plan = run?.plan === undefined ? '' : ` of plan "${run.plan}", version ${run.planVersion}`;
  const heading = run ? [oneLine(`Run ${run.id}${plan}, computed by Tributary ${run.software}`)] : [];
  const keys = signers.map(({ role, name, publicKey, pinned }) => [
    role === 'site' ? `site "${name}"` : role,
    publicKey,
    pinned ? 'pinned' : 'not pinned',
  ]);
  const rows = estimates.map(({ term, estimate, se }) => [term, figure(estimate), `SE${figure(se)}`]);
  const facts = ok ? [...section('Signed by', aligned(keys)), ...section('Recomputed estimates', aligned(rows))] : [];
  return paragraphs(...heading, ...describeVerdict(verification, 'bundle', facts));
}

export function describeLogVerification(verification: LogVerification): string {
  const { ok, publicKey, checkpoint } = verification;
  const heading = checkpoint
    ? [oneLine(`Log ${checkpoint.origin}, ${counted(checkpoint.size, 'entry', 'entries')}, root ${checkpoint.root}`)]
    : [];
  return paragraphs(
    ...heading,
    ...describeVerdict(verification, 'log', section('Signed by', ok ? [`coordinator  ${publicKey}`] : [])),
  );
}
