import type { VNode } from 'preact';
import type { Provenance } from '#protocol';
import { counted } from '../text/wording.js';
import { Facts, Table, type Column } from './table.js';

type Source = Provenance['summaries'][number];

export const utcText = (time: string): string => `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;

const code = (text?: string): VNode | undefined => (text === undefined ? undefined : <code class="hash">{text}</code>);

/** What the result was made from, by hash. */
export function ProvenanceView({ provenance }: { provenance: Provenance }): VNode {
  const { software, createdAt, run, planHash, dataHash, summaries, checkpoint } = provenance;
  const signer: Column<Source> = {
    title: 'Site and key',
    cell: ({ site, keyId }) => (site === undefined ? 'not signed' : [site, ' ', code(keyId)]),
  };
  const columns: Column<Source>[] = [
    { title: 'Study', cell: ({ study }) => study },
    ...(summaries.some(({ site }) => site !== undefined) ? [signer] : []),
    { title: 'Summary', cell: ({ hash }) => code(hash), kind: 'digest' },
  ];
  return (
    <>
      <Facts
        pairs={[
          ['Computed', `${utcText(createdAt)}, by Tributary ${software}`],
          ['Run', run && [code(run.id), `, of version ${run.planVersion} of the plan`]],
          ['Plan', code(planHash)],
          ['Internal data', code(dataHash)],
          [
            'Audit log',
            checkpoint && [code(checkpoint.origin), `, at ${counted(checkpoint.size, 'entry', 'entries')}`],
          ],
          ['Root of the log', code(checkpoint?.root)],
        ]}
      />
      {summaries.length > 0 && <Table kind="sources" label="Summaries" columns={columns} rows={summaries} />}
      <p class="note closing">
        Hashes are SHA-256.{' '}
        {run ? (
          <>
            With the run’s evidence bundle, <code>tributary verify</code> recomputes the result without patient data.
          </>
        ) : (
          'The result was computed in one process, so it has no signatures and no audit log.'
        )}
      </p>
    </>
  );
}
