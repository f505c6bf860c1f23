import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Inspection } from '#api';
import { counted } from '#report';
import type { Query } from '../../address.js';
import type { Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { ActionButton, DownloadButton } from '../../parts/action-button.js';
import { Page } from '../../parts/page.js';
import { PAGE_SIZE, Pager } from '../../parts/pager.js';
import { Empty, Loaded, Problem } from '../../parts/states.js';
import { AuditFilters, filtersOf, startOfDay } from './audit-filters.js';
import { EntryTable } from './entry-table.js';

function Verdict({ ok, checked, failures }: Inspection): VNode {
  if (!ok) {
    const lines = failures.map(({ part, message }) => `${part}: ${message}`);
    return <Problem error={['The log and what is stored do not agree.', ...lines].join('\n')} />;
  }
  return (
    <p class="notice" role="status">
      The coordinator found that {counted(checked.entries, 'entry', 'entries')} and{' '}
      {counted(checked.results, 'stored result')} agree with its checkpoint. For a check that does not trust the
      coordinator, export the log or a bundle and verify it on your own machine.
    </p>
  );
}

export function AuditPage({ query }: { query: Query }): VNode {
  const filters = filtersOf(query);
  const asked = {
    ...filters,
    since: startOfDay(filters.since),
    until: startOfDay(filters.until),
    before: query.before === undefined ? undefined : Number(query.before),
    limit: PAGE_SIZE + 1,
  };
  const data = useData((api) => Promise.all([api.audit.entries(asked), api.listSites()]), asked, { live: true });
  const [inspection, setInspection] = useState<Inspection>();

  async function inspect(api: Api): Promise<void> {
    setInspection(undefined);
    setInspection(await api.audit.inspect());
  }

  const actions = (
    <>
      <ActionButton perform={inspect}>Check the log</ActionButton>
      <DownloadButton fileName="checkpoint.txt" content={async (api) => (await api.audit.checkpoint()).checkpoint}>
        Checkpoint
      </DownloadButton>
      <DownloadButton fileName="audit-log.jsonl" content={async (api) => (await api.audit.exportLog()).blob()}>
        Whole log
      </DownloadButton>
    </>
  );
  return (
    <Page
      title="Audit log"
      about={`Every action, newest first, in a signed log that the sites witness. Days and times are those of ${Intl.DateTimeFormat().resolvedOptions().timeZone}.`}
      actions={actions}
    >
      {inspection && <Verdict {...inspection} />}
      <AuditFilters filters={filters} />
      <Loaded data={data}>
        {([entries, sites]) => (
          <>
            {entries.length > 0 ? (
              <EntryTable entries={entries.slice(0, PAGE_SIZE)} sites={sites} />
            ) : (
              <Empty>No entry matches.</Empty>
            )}
            <Pager path="/audit" query={query} positions={entries.map(({ index }) => index)} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
