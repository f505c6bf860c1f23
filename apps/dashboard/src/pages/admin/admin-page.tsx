import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DatasetView, DeadLetterView, IssuedToken, Role, ListedToken } from '#api';
import { Table, type Column } from '#report/views';
import type { Query } from '../../address.js';
import { useSession, type Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { ActionButton } from '../../parts/action-button.js';
import { Dependents } from '../../parts/dependents.js';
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

function Tokens({ rows, reload }: { rows: ListedToken[]; reload(): void }): VNode {
  const { me } = useSession();
  const live = rows.filter(({ revokedAt, expiresAt }) => !revokedAt && (!expiresAt || secondsSince(expiresAt) < 0));
  const revoke = ({ id, name, isLastAdmin }: ListedToken): VNode => (
    <DialogButton label={['Revoke', <span class="unseen"> {name}</span>]} title={`Revoke ${name}?`}>
      <DialogForm danger submit="Revoke the token" perform={(api) => api.revokeToken(id).then(reload)}>
        <p>
          It stops working at once.{id === me.id && ' It is the one that you are using, so you will be signed out.'}
        </p>
        {isLastAdmin && (
          <p class="notice">
            <strong>It is the last admin’s token.</strong> Without one, nobody can make tokens, invite sites or add data
            sets, until an admin signs in through the provider or someone runs <code>tributary admin-token</code> on the
            server.
          </p>
        )}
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
      rows={live}
    />
  );
}

function NewDataset({ rows, reload }: { rows: DatasetView[]; reload(): void }): VNode {
  const [replacing, setReplacing] = useState<{ known: DatasetView; file: string }>();
  async function register(api: Api, values: Values): Promise<void> {
    const name = values.name?.trim() ?? '';
    const file = values.file?.trim() ?? '';
    const known = rows.find((dataset) => dataset.name === name);
    if (known?.file === file) throw new Error(`“${name}” already stands for that file.`);
    if (known && (replacing?.known.id !== known.id || replacing.file !== file)) return setReplacing({ known, file });
    await api.registerDataset({ name, file });
    reload();
  }
  return (
    <DialogForm submit={replacing ? 'Replace the file' : 'Add'} danger={replacing !== undefined} perform={register}>
      <div onInput={() => setReplacing(undefined)}>
        <Text name="name" label="Name" hint="Plans refer to the data by this name." />
        <Text name="file" label="File" hint="Its path in the coordinator’s data folder. Rows are never uploaded." />
      </div>
      {replacing && (
        <div role="status">
          <p>
            “{replacing.known.name}” now stands for <code>{replacing.known.file}</code>. From the next run on, it would
            stand for <code>{replacing.file}</code>.
          </p>
          <Dependents of="Dataset" id={replacing.known.id} />
        </div>
      )}
    </DialogForm>
  );
}

function Datasets({ rows, reload }: { rows: DatasetView[]; reload(): void }): VNode {
  const withdraw = ({ id, name }: DatasetView): VNode => (
    <DialogButton label={['Withdraw', <span class="unseen"> {name}</span>]} title={`Withdraw ${name}?`}>
      <DialogForm danger submit="Withdraw the name" perform={(api) => api.removeDataset(id).then(reload)}>
        <p>Plans that use it can no longer run. Its file and earlier results stay.</p>
        <Dependents of="Dataset" id={id} />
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
          <NewDataset rows={rows} reload={reload} />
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
