import type { VNode } from 'preact';
import type { PlanVersionView } from '#api';
import type { Api } from '../../data/session.js';
import { DialogButton, DialogForm } from '../../parts/dialog.js';
import { Choice, Field, type Values } from '../../parts/form.js';

interface EraseProps {
  shown: PlanVersionView;
  /** How many versions still have their content. */
  kept: number;
  onErased(): void;
}

export function EraseButton({ shown: { id, name, version }, kept, onErased }: EraseProps): VNode {
  async function erase(api: Api, { which, reason = '' }: Values): Promise<void> {
    await api.erasePlan(id, { version: which === 'all' ? undefined : version, reason });
    onErased();
  }
  return (
    <DialogButton label="Erase" title={`Erase the content of “${name}”?`}>
      <DialogForm danger submit="Erase for good" perform={erase}>
        <p>
          This is for a plan that holds what should never have been sent, such as patients’ values.{' '}
          <strong>Its text goes for good, with its runs’ summaries and results.</strong> Its open runs are cancelled and
          its schedules paused. The audit log keeps the hashes, and still verifies.
        </p>
        {kept > 1 && (
          <Choice
            label="What to erase"
            name="which"
            options={[
              ['one', `Version ${version}, and any with the same content`],
              ['all', 'Every version'],
            ]}
          />
        )}
        <Field label="Reason" hint="The audit log keeps it for ever, so put no patient’s value in it.">
          {(ties) => <input {...ties} name="reason" maxLength={500} autocomplete="off" required />}
        </Field>
      </DialogForm>
    </DialogButton>
  );
}
