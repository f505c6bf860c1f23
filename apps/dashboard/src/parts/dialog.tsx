import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Api } from '../data/session.js';
import { useAction } from '../data/use-action.js';
import { Form, type Values } from './form.js';
import { focusHeading } from './page.js';
import { Problem } from './states.js';

export function Dialog(props: { title: string; onClose(): void; children: ComponentChildren }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => {
      // Still open, it goes because its button does, so the focus has nowhere to return to.
      if (!element?.open) return;
      element.close();
      focusHeading();
    };
  }, []);
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={props.onClose}>
      <h2 id={id}>{props.title}</h2>
      {props.children}
    </dialog>
  );
}

interface DialogButtonProps {
  label: ComponentChildren;
  title: string;
  primary?: boolean;
  children: ComponentChildren;
}

/** A button that opens a modal dialog. The browser traps the focus, closes it on Escape and gives the focus back. */
export function DialogButton({ label, title, primary, children }: DialogButtonProps): VNode {
  // The browser reports a closing late, perhaps after the next press, so each press has a dialog of its own.
  const [opened, setOpened] = useState(0);
  const [closed, setClosed] = useState(0);
  return (
    <>
      <button class={primary ? 'primary' : undefined} aria-haspopup="dialog" onClick={() => setOpened(opened + 1)}>
        {label}
      </button>
      {opened > closed && (
        <Dialog key={opened} title={title} onClose={() => setClosed((last) => Math.max(last, opened))}>
          {children}
        </Dialog>
      )}
    </>
  );
}

export function CloseButton({ label = 'Close' }: { label?: string }): VNode {
  return (
    <button type="button" onClick={({ currentTarget }) => currentTarget.closest('dialog')?.close()}>
      {label}
    </button>
  );
}

interface DialogFormProps {
  submit: string;
  danger?: boolean;
  perform(api: Api, values: Values): Promise<unknown>;
  children: ComponentChildren;
}

/** What a dialog asks. A refusal is shown in place, and what was typed stays. */
export function DialogForm({ submit, danger, perform, children }: DialogFormProps): VNode {
  const action = useAction();
  return (
    <Form onSubmit={(values) => action.perform((api) => perform(api, values))}>
      {children}
      <Problem error={action.error} />
      <div class="actions">
        <CloseButton label="Back" />
        <button class={danger ? 'danger' : 'primary'} aria-busy={action.busy}>
          {submit}
        </button>
      </div>
    </Form>
  );
}
