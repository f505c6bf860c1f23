import type { ComponentChildren, VNode } from 'preact';
import type { AuditEntry, SiteView } from '#api';
import { Facts, Table, type Column } from '#report/views';
import { href } from '../../address.js';
import { CloseButton, DialogButton } from '../../parts/dialog.js';
import { RunLink, shortId } from '../../parts/names.js';
import { Time } from '../../parts/time.js';
import { BundleButton } from '../runs/downloads.js';

function subjectsOf({ subjects, details }: AuditEntry, sites: SiteView[]): VNode[] {
  const site = sites.find(({ id }) => id === subjects.site)?.name;
  const shown = (kind: string, value: string): ComponentChildren => {
    if (kind === 'run') return <RunLink id={value} />;
    if (kind === 'schedule')
      return (
        <a href={href(`/schedules/${value}`)}>
          <code>{shortId(value)}</code>
        </a>
      );
    if (kind === 'token' && typeof details.name === 'string') return details.name;
    return kind === 'site' ? (site ?? value) : value;
  };
  const round = typeof details.round === 'number' ? { round: String(details.round) } : {};
  return Object.entries({ ...subjects, ...round })
    .filter(([kind, value]) => kind !== 'study' || value !== site)
    .map(([kind, value]) => (
      <span class="subject">
        <small>{kind}</small> {shown(kind, value)}{' '}
      </span>
    ));
}

function WholeEntry({ entry: { time, actor, subjects, hashes, details } }: { entry: AuditEntry }): VNode {
  const pairs = (values: object, show: (text: string) => VNode): [string, VNode][] =>
    Object.entries(values).map(([name, value]) => [
      name,
      show(typeof value === 'string' ? value : JSON.stringify(value)),
    ]);
  const plain = (text: string): VNode => <code class="hash">{text}</code>;
  const hashNamed = ([name, value]: [string, VNode]): [string, VNode] => [`${name} hash`, value];
  return (
    <>
      <Facts
        pairs={[
          ...pairs({ time, actor }, plain),
          ...pairs(subjects, plain),
          ...pairs(details, plain),
          ...pairs(hashes, (hash) => (
            <a
              href={href('/audit', { hash })}
              onClick={({ currentTarget }) => currentTarget.closest('dialog')?.close()}
            >
              {plain(hash)}
            </a>
          )).map(hashNamed),
        ]}
      />
      <div class="actions">
        <CloseButton />
      </div>
    </>
  );
}

function Controls({ entry }: { entry: AuditEntry }): VNode {
  const { index, action, subjects } = entry;
  return (
    <div class="actions">
      {action === 'run.succeeded' && <BundleButton id={subjects.run} planName={subjects.plan} />}
      <DialogButton
        label={['Details', <span class="unseen"> of entry {index}</span>]}
        title={`Entry ${index}: ${action}`}
      >
        <WholeEntry entry={entry} />
      </DialogButton>
    </div>
  );
}

export function EntryTable({ entries, sites }: { entries: AuditEntry[]; sites: SiteView[] }): VNode {
  const columns: Column<AuditEntry>[] = [
    { title: 'Entry', cell: ({ index }) => index, kind: 'index' },
    { title: 'Time', cell: ({ time }) => <Time at={time} /> },
    { title: 'Action', cell: ({ action }) => action, kind: 'word' },
    { title: 'Actor', cell: ({ actor }) => actor.replace(/^(schedule:\w{8}).*/, '$1'), kind: 'actor' },
    { title: 'About', cell: (entry) => subjectsOf(entry, sites) },
    { title: 'More', cell: (entry) => <Controls entry={entry} />, kind: 'control' },
  ];
  return <Table kind="list" label="Audit log" columns={columns} rows={entries} keyOf={({ index }) => index} />;
}
