import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';

/** A form's values by name. Empty ones are left out. */
export type Values = Record<string, string | undefined>;

interface FormProps {
  onSubmit(values: Values): unknown;
  kind?: string;
  children: ComponentChildren;
}

export function Form({ onSubmit, kind, children }: FormProps): VNode {
  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const entries = [...new FormData(event.target as HTMLFormElement)].filter(([, value]) => value !== '');
    onSubmit(Object.fromEntries(entries) as Values);
  }
  return (
    <form class={kind} onSubmit={submit}>
      {children}
    </form>
  );
}

interface FieldProps {
  label: string;
  hint?: ComponentChildren;
  /** The control, given the attributes that tie it to its label and hint. */
  children(ties: { id: string; 'aria-describedby'?: string }): VNode;
}

export function Field({ label, hint, children }: FieldProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, 'aria-describedby': hint ? `${id}-hint` : undefined })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface ChoiceProps {
  label: string;
  hint?: ComponentChildren;
  name?: string;
  value?: string;
  options: (readonly [value: string, label: string])[];
  onChange?(value: string): void;
}

export function Choice({ label, hint, name, value, options, onChange }: ChoiceProps): VNode {
  return (
    <Field label={label} hint={hint}>
      {(ties) => (
        <select {...ties} name={name} onChange={({ currentTarget }) => onChange?.(currentTarget.value)}>
          {options.map(([option, text]) => (
            <option key={option} value={option} selected={option === value}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function Tick(props: { checked: boolean; onChange(on: boolean): void; children: ComponentChildren }): VNode {
  return (
    <label class="tick">
      <input
        type="checkbox"
        checked={props.checked}
        onChange={({ currentTarget }) => props.onChange(currentTarget.checked)}
      />
      {props.children}
    </label>
  );
}
