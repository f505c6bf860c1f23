import type { VNode } from 'preact';
import { invitationHasExpired, ROUTES, type SiteView } from '#api';
import { Table, type Column } from '#report/views';
import { useMay } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { Dependents } from '../../parts/dependents.js';
import { DialogButton, DialogForm } from '../../parts/dialog.js';
import { Page } from '../../parts/page.js';
import { Empty, Loaded } from '../../parts/states.js';
import { Status } from '../../parts/status.js';
import { Ago, secondsSince } from '../../parts/time.js';
import { Invite } from './invite.js';

/** An agent is heard from every half minute. */
const SILENT_SECONDS = 120;

function isSilent({ status, transport, lastContactAt }: SiteView): boolean {
  return (
    status === 'active' && transport === 'queue' && (!lastContactAt || secondsSince(lastContactAt) > SILENT_SECONDS)
  );
}

const COLUMNS: Column<SiteView>[] = [
  { title: 'Site', cell: ({ name }) => name },
  {
    title: 'Status',
    cell: (site) =>
      site.status === 'active' && site.problem ? (
        <>
          <Status name="refusing" /> <div class="note">{site.problemText ?? site.problem}</div>
        </>
      ) : (
        <Status name={isSilent(site) ? 'silent' : invitationHasExpired(site) ? 'expired' : site.status} />
      ),
  },
  {
    title: 'Last contact',
    cell: ({ lastContactAt }) => (lastContactAt ? <Ago at={lastContactAt} /> : 'never'),
    kind: 'word',
  },
  {
    title: 'Connection',
    cell: ({ transport, link }) => (transport === 'file' ? 'files' : link === 'redis' ? 'Redis' : 'HTTPS'),
    kind: 'word',
  },
  { title: 'Key', cell: ({ keyId }) => keyId && <code>{keyId}</code>, kind: 'word' },
  { title: 'Software', cell: ({ software }) => software },
];

function Revoke({ site: { id, name }, reload }: { site: SiteView; reload(): void }): VNode {
  return (
    <DialogButton label={['Revoke', <span class="unseen"> {name}</span>]} title={`Revoke ${name}?`}>
      <DialogForm danger submit="Revoke the site" perform={(api) => api.revokeSite(id).then(reload)}>
        <p>
          Its key and credentials stop working at once, and it needs a new invitation to return. Earlier results stand.
        </p>
        <Dependents of="Site" id={id} />
      </DialogForm>
    </DialogButton>
  );
}

export function SitesPage(): VNode {
  const data = useData((api) => api.listSites(), 'sites', { live: true });
  const may = useMay();
  const revoke: Column<SiteView> = {
    title: 'Access',
    cell: (site) => site.status !== 'revoked' && <Revoke site={site} reload={data.reload} />,
    kind: 'control',
  };
  const columns = may(ROUTES.revokeSite) ? [...COLUMNS, revoke] : COLUMNS;
  const invite = (
    <DialogButton primary label="Invite a site" title="Invite a site">
      <Invite onInvited={data.reload} />
    </DialogButton>
  );
  return (
    <Page
      title="Sites"
      about="A site keeps its rows and releases only signed summaries, under its own policy."
      actions={may(ROUTES.inviteSite) && invite}
    >
      <Loaded data={data}>
        {(sites) =>
          sites.length > 0 ? (
            <Table kind="list" label="Sites" columns={columns} rows={sites} keyOf={({ id }) => id} />
          ) : (
            <Empty>No sites yet. An admin invites a site, and its steward joins with one command.</Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
