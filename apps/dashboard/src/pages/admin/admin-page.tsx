import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DatasetView, DeadLetterView, IssuedToken, Role, TokenView } from '#api';
import { Table, type Column } from '#report/views';
import type { Query } from '../../address.js';
import { useSession, type Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { ActionButton } from '../../parts/action-button.js';
import { CloseButton, DialogButton, DialogForm } from '../../parts/dialog.js';
import { Choice, Field, type Values } from '../../parts/form.js';
import { RunLink } from '../../parts/names.js';
import { Page } from '../../parts/page.js';
import { PAGE_SIZE, Pager } from '../../parts/pager.js';
import { Loaded } from '../../parts/states.js';
import { secondsSince, Time } from '../../parts/time.js';

interface ListProps<Row> {
  title: string;
  about: string;
  add?: ComponentChildren;
  columns: Column<Row>[];
  rows: Row[];
}

function List<Row extends { id: string }>({ title, about, add, columns, rows }: ListProps<Row>): VNode {
  return (
    <section>
      <div class="section-head">
        <h2>{title}</h2>
        {add}
      </div>
      <p class="note">{rows.length > 0 ? about : `${about} There are none.`}</p>
      {rows.length > 0 && <Table kind="list" label={title} columns={columns} rows={rows} keyOf={({ id }) => id} />}
    </section>
  );
}

function Text({ name, label, hint }: { name: string; label: string; hint: string }): VNode {
  return (
    <Field label={label} hint={hint}>
      {(ties) => <input {...ties} name={name} autocomplete="off" required />}
    </Field>
  );
}

function NewToken({ reload }: { reload(): void }): VNode {
  const [issued, setIssued] = useState<IssuedToken>();
  async function create(api: Api, { name = '', role, days }: Values): Promise<void> {
    setIssued(
      await api.createToken({ name: name.trim(), role: role as Role, expiresInDays: days ? Number(days) : undefined }),
    );
    reload();
  }
  if (issued) {
    return (
      <>
        <Field
          label={`The token of ${issued.name}`}
          hint="Copy it now, and send it privately. It cannot be shown again."
        >
          {(ties) => <textarea {...ties} ref={(area) => area?.select()} rows={3} readOnly value={issued.token} />}
        </Field>
        <div class="actions">
          <CloseButton />
        </div>
      </>
    );
  }
  return (
    <DialogForm submit="Make the token" perform={create}>
      <Text name="name" label="Name" hint="The audit log records what it does under this name." />
      <Choice label="Role" name="role" options={['analyst', 'auditor', 'admin'].map((role) => [role, role])} />
      <Field label="Days until it expires" hint="If empty, it works until it is revoked.">
        {(ties) => <input {...ties} name="days" type="number" min={1} max={3650} defaultValue="90" />}
      </Field>
    </DialogForm>
  );
}

function Tokens({ rows, reload }: { rows: TokenView[]; reload(): void }): VNode {
  const { me } = useSession();
  const revoke = ({ id, name }: TokenView): VNode => (
    <DialogButton label={['Revoke', <span class="unseen"> {name}</span>]} title={`Revoke ${name}?`}>
      <DialogForm danger submit="Revoke the token" perform={(api) => api.revokeToken(id).then(reload)}>
        <p>
          It stops working at once.{id === me.id && ' It is the one that you are using, so you will be signed out.'}
        </p>
      </DialogForm>
    </DialogButton>
  );
  return (
    <List
      title="Tokens"
      about="Those that work now, sign-ins included. The audit log has the earlier ones."
      add={
        <DialogButton label="Make a token" title="Make a token">
          <NewToken reload={reload} />
        </DialogButton>
      }
      columns={[
        { title: 'Name', cell: ({ name, isSession }) => (isSession ? `${name} (signed in)` : name) },
        { title: 'Role', cell: ({ role }) => role, kind: 'word' },
        { title: 'Made', cell: ({ createdAt }) => <Time at={createdAt} /> },
        { title: 'Expires', cell: ({ expiresAt }) => (expiresAt ? <Time at={expiresAt} /> : 'never') },
        { title: 'Access', cell: revoke, kind: 'control' },
      ]}
      rows={rows.filter(({ revokedAt, expiresAt }) => !revokedAt && (!expiresAt || secondsSince(expiresAt) < 0))}
    />
  );
}

function Datasets({ rows, reload }: { rows: DatasetView[]; reload(): void }): VNode {
  const register = (api: Api, { name = '', file = '' }: Values): Promise<void> =>
    api.registerDataset({ name: name.trim(), file: file.trim() }).then(reload);
  const withdraw = ({ id, name }: DatasetView): VNode => (
    <DialogButton label={['Withdraw', <span class="unseen"> {name}</span>]} title={`Withdraw ${name}?`}>
      <DialogForm danger submit="Withdraw the name" perform={(api) => api.removeDataset(id).then(reload)}>
        <p>Plans that use it can no longer run. Its file and earlier results stay.</p>
      </DialogForm>
    </DialogButton>
  );
  return (
    <List
      title="Data sets"
      about="The internal data that plans can use, by name."
      add={
        // A new key closes the dialog once the list has changed.
        <DialogButton
          key={rows.map(({ registeredAt }) => registeredAt).join()}
          label="Add a data set"
          title="Add a data set"
        >
          <DialogForm submit="Add" perform={register}>
            <Text name="name" label="Name" hint="A name that is in use will point at the new file." />
            <Text name="file" label="File" hint="Its path in the coordinator’s data folder. Rows are never uploaded." />
          </DialogForm>
        </DialogButton>
      }
      columns={[
        { title: 'Name', cell: ({ name }) => name },
        { title: 'File', cell: ({ file }) => <code>{file}</code> },
        { title: 'Added', cell: ({ registeredAt }) => <Time at={registeredAt} /> },
        { title: 'Use', cell: withdraw, kind: 'control' },
      ]}
      rows={rows}
    />
  );
}

function DeadLetters({ rows, reload }: { rows: DeadLetterView[]; reload(): void }): VNode {
  const actions = ({ id, kind }: DeadLetterView): VNode => (
    <div class="actions">
      {kind === 'webhook' && (
        <ActionButton perform={(api) => api.retryDeadLetter(id).then(reload)}>Send again</ActionButton>
      )}
      <ActionButton perform={(api) => api.dismissDeadLetter(id).then(reload)}>Dismiss</ActionButton>
    </div>
  );
  return (
    <List
      title="Dead letters"
      about="Messages and jobs that can never succeed. The audit log keeps a dismissed one."
      columns={[
        { title: 'When', cell: ({ createdAt }) => <Time at={createdAt} /> },
        { title: 'Kind', cell: ({ kind }) => kind, kind: 'word' },
        { title: 'About', cell: ({ site, runId }) => site ?? (runId && <RunLink id={runId} />) },
        { title: 'Why', cell: ({ code, reason }) => [reason, ' ', <code>{code}</code>] },
        { title: 'Do', cell: actions, kind: 'control' },
      ]}
      rows={rows}
    />
  );
}

export function AdminPage({ query }: { query: Query }): VNode {
  const data = useData(
    (api) =>
      Promise.all([
        api.listTokens(),
        api.listDatasets(),
        api.listDeadLetters({ limit: PAGE_SIZE + 1, before: query.before }),
      ]),
    query,
    { live: true },
  );
  return (
    <Page title="Admin">
      <Loaded data={data}>
        {([tokens, datasets, letters]) => (
          <>
            <Tokens rows={tokens} reload={data.reload} />
            <Datasets rows={datasets} reload={data.reload} />
            <DeadLetters rows={letters.slice(0, PAGE_SIZE)} reload={data.reload} />
            <Pager path="/admin" query={query} positions={letters.map(({ id }) => id)} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
