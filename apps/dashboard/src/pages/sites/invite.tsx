import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Invitation, NewSite } from '#api';
import { COORDINATOR_URL, type Api } from '../../data/session.js';
import { CloseButton, DialogForm } from '../../parts/dialog.js';
import { Choice, Field, type Values } from '../../parts/form.js';
import { Time } from '../../parts/time.js';

function joinCommand({ site, code, coordinatorKey }: Invitation): string {
  const options = `--code ${code} --coordinator-key ${coordinatorKey} --data FILE --variables a,b,c`;
  return site.transport === 'file'
    ? `tributary site join ${options} --out join.json`
    : `tributary site join '${COORDINATOR_URL.replaceAll("'", '%27')}' ${options}`;
}

function Instructions({ invitation }: { invitation: Invitation }): VNode {
  const command = useRef<HTMLTextAreaElement>(null);
  const [copied, setCopied] = useState(false);
  const select = (): void => {
    command.current?.focus();
    command.current?.select();
  };
  useLayoutEffect(select, []);
  // A page that is not served over TLS has no clipboard; the selected text can still be copied by hand.
  const copy = (): unknown =>
    navigator.clipboard.writeText(joinCommand(invitation)).then(() => setCopied(true), select);
  return (
    <>
      <p>
        Send this to the steward of <strong>{invitation.site.name}</strong>, privately. The code is shown only now, and
        works once, until <Time at={invitation.expiresAt} />.
      </p>
      <Field label="Command" hint="The steward fills in the data file and the variables that may be used.">
        {(ties) => <textarea {...ties} ref={command} rows={6} readOnly value={joinCommand(invitation)} />}
      </Field>
      {invitation.site.transport === 'file' && (
        <p>
          When <code>join.json</code> comes back, pass it to <code>tributary sites deliver</code> and send the steward
          what that prints.
        </p>
      )}
      <div class="actions">
        {isSecureContext && <button onClick={copy}>{copied ? 'Copied' : 'Copy'}</button>}
        <CloseButton />
      </div>
    </>
  );
}

export function Invite({ onInvited }: { onInvited(): void }): VNode {
  const [invitation, setInvitation] = useState<Invitation>();
  async function invite(api: Api, { name = '', transport }: Values): Promise<void> {
    setInvitation(await api.inviteSite({ name: name.trim(), transport: transport as NewSite['transport'] }));
    onInvited();
  }
  if (invitation) return <Instructions invitation={invitation} />;
  return (
    <DialogForm submit="Invite" perform={invite}>
      <Field label="Name" hint="Plans refer to the site by this name.">
        {(ties) => <input {...ties} name="name" maxLength={200} autocomplete="off" required />}
      </Field>
      <Choice
        label="Connection"
        name="transport"
        options={[
          ['queue', 'Online, over HTTPS'],
          ['file', 'Offline, by signed files'],
        ]}
      />
    </DialogForm>
  );
}
